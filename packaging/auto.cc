// Registers Mapple before main, for a program that adopts it by linking alone.

#include <mapple.h>

// The linker's --undefined names this symbol to take the object from the archive.
extern "C" const int mapple_auto_register = mapple_register();
