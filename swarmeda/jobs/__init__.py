"""A job's life: ask, tell, change and end. Nothing here knows a Redis key."""
