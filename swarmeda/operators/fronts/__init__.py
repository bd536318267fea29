"""What the searches for a front share. They work in the unit cube, and on objectives that are scaled by the front."""
