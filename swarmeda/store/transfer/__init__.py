"""One job as a file: its export, and the import that makes a new job from it."""
