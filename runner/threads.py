"""What sweeps in several threads of one process must take turns at."""

import threading

process_state = threading.RLock()
"""Held by whoever relies on the working folder or the environment, which starting Ray changes."""
