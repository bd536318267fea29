"""Every constant that was set by experiment, in one class for each method.

A class names the suite by which its method was judged when the numbers were set. Run that suite before and after you
change one. No search over a single number is recorded, so a value is known to work, and not known to be the best.
Constants from a paper, numerical safeguards and limits on time or memory stay beside the code that uses them.
"""
