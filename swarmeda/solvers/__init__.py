"""The methods among which `auto` shares the budget, one in each file."""
