"""From a [[problems]] entry to the problems that it stands for."""
