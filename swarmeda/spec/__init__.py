"""What a user may ask for, and what comes back."""
