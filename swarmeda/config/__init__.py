"""How a server process is set up."""
