"""What `auto` does under constraints and rules: a descent that models each one, and rankings that ignore their units.

Throughout, a result's `values` are its objective and then its constraints, and steps are in widths of the box.
"""
