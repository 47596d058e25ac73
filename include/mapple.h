/* Mapple's C interface. A function that returns int gives 0, or -1 with mapple_last_error set. */
#ifndef MAPPLE_H
#define MAPPLE_H

#ifdef __cplusplus
extern "C" {
#endif

/* Lets the user lay a file over the program's mappers with `-mapple:file` or MAPPLE_FILE. Without
 * either they run as they are. Call it before the runtime starts. In a program that is linked
 * without Mapple's link flags the file replaces mapper 0, so call it after adding the callback that
 * sets one. */
int mapple_register(void);

/* Like mapple_register, with a mapper for runs in which the user names none. If that mapper is
 * faulty these fail, and a run that would use it stops before its first task. */
int mapple_register_file(const char* path);
int mapple_register_source(const char* text);

/* Makes the calling task's later launches, and their descendants, use the mapper file at `path`;
 * NULL reads the run's first file again. The run needs `-mapple:reload`. Every shard must call it
 * at the same place, and all get the same result. On failure the old mapper stays. */
int mapple_reload(const char* path);

/* Why this thread's last failing call failed. Valid until its next call to Mapple. */
const char* mapple_last_error(void);

/* Such as "0.1.0". */
const char* mapple_version(void);

#ifdef __cplusplus
}
#endif

#endif
