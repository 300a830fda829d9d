"""What planning finds out about the user's own code, always by asking other processes."""
