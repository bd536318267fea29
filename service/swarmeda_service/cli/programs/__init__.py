"""What `swarmeda run` needs to evaluate a trial with a user's program."""
