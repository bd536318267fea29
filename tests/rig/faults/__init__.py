"""The fault run: kills and pauses processes under load, fails over and fills the disk, and checks the outcome."""
