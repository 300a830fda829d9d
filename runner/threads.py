"""The lock that lets sweeps run in several threads of one process.

All threads share the working folder and the environment, and starting Ray changes both for a moment.
Code that changes or relies on either holds `process_state` meanwhile.
"""

import threading

process_state = threading.RLock()
