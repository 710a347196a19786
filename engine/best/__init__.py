"""The methods that search for the one best plan."""
