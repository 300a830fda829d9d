"""From the lists and ranges of an entry to the settings of its parameters."""
