// A libcuda.so.1 that reports no device. The packaged Legion links the CUDA driver, so it needs
// one to load at all. scripts/with-legion offers this only where no real driver is installed.
#include <stdint.h>
#include <string.h>

enum { SUCCESS = 0, ERROR_NO_DEVICE = 100 };

// Stands for every driver function without a definition below, whatever its arguments.
static int no_device(void) { return ERROR_NO_DEVICE; }

int cuInit(unsigned flags) {
  (void)flags;
  return no_device();
}

int cuMemFree_v2(uintptr_t pointer) {
  (void)pointer;
  return no_device();
}

int cuMemFreeHost(void* pointer) {
  (void)pointer;
  return no_device();
}

int cuDriverGetVersion(int* version) {
  *version = 12000;
  return SUCCESS;
}

int cuGetErrorName(int error, const char** name) {
  (void)error;
  *name = "CUDA_ERROR_NO_DEVICE";
  return SUCCESS;
}

int cuGetErrorString(int error, const char** text) {
  (void)error;
  *text = "no GPU driver is installed";
  return SUCCESS;
}

int cuGetProcAddress_v2(const char* name, void** function, int version, uint64_t flags,
                        int* status);

int cuGetProcAddress(const char* name, void** function, int version, uint64_t flags) {
  (void)flags;
  if (strcmp(name, "cuGetProcAddress") == 0) {
    *function = version >= 12000 ? (void*)cuGetProcAddress_v2 : (void*)cuGetProcAddress;
  } else if (strcmp(name, "cuDriverGetVersion") == 0) {
    *function = (void*)cuDriverGetVersion;
  } else if (strcmp(name, "cuGetErrorName") == 0) {
    *function = (void*)cuGetErrorName;
  } else if (strcmp(name, "cuGetErrorString") == 0) {
    *function = (void*)cuGetErrorString;
  } else {
    *function = (void*)no_device;
  }
  return SUCCESS;
}

int cuGetProcAddress_v2(const char* name, void** function, int version, uint64_t flags,
                        int* status) {
  if (status) *status = SUCCESS;
  return cuGetProcAddress(name, function, version, flags);
}
