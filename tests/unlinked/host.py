"""Opens a Legion program late, with a thread running, as Python and Terra do.

usage: host.py local|global LIBRARY [ARGS...]
"""

import ctypes
import sys
import threading

scope, library, *arguments = sys.argv[1:]
threading.Thread(target=threading.Event().wait, daemon=True).start()
program = ctypes.CDLL(library, ctypes.RTLD_GLOBAL if scope == "global" else ctypes.RTLD_LOCAL)
words = [word.encode() for word in [library, *arguments]]
sys.exit(program.run_program(len(words), (ctypes.c_char_p * (len(words) + 1))(*words, None)))
