"""Models, model files, and the statement read out of a CP-SAT model."""

import importlib
import threading

# OR-Tools imports pandas, which needs this module. On a thread that outlives the main one, Python
# refuses to import it, as the time for its exit hook has passed. So the hook is then run at once.
try:
    importlib.import_module("concurrent.futures.thread")
except RuntimeError:
    from unittest.mock import patch

    with patch.object(threading, "_register_atexit", lambda hook: hook()):
        importlib.import_module("concurrent.futures.thread")
