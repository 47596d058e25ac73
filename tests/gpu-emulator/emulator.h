// A stand-in for the CUDA driver that backs device memory with host memory, so that Legion has
// real GPU processors, FBMEM and ZCMEM on a machine without a GPU. It is test equipment: it shows
// where tasks and data go, and says nothing about GPU speed.
#pragma once

#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

namespace emulator {

// The driver's CUresult. Every call finishes before it returns, so none is ever "not ready".
using Result = int;
constexpr Result success = 0;
constexpr Result invalid_value = 1;
constexpr Result out_of_memory = 2;
constexpr Result invalid_context = 201;
constexpr Result not_supported = 801;

constexpr size_t device_bytes = size_t{4} << 30;

// Driver functions by their name without a version suffix, as cuGetProcAddress is asked for them.
struct Functions {
  std::map<std::string, void*> by_name;

  // Takes a function or a lambda without captures. Trailing parameters may be left out, because
  // the caller owns the arguments in the C calling convention.
  template <typename Function>
  void add(const char* name, Function function) {
    by_name[name] = reinterpret_cast<void*>(+function);
  }
};

void add_memory_functions(Functions& functions);
void add_kernel_functions(Functions& functions);

// An error code could be ignored and leave stale data behind, so missing features abort.
[[noreturn]] inline void unsupported(const std::string& what) {
  std::fprintf(stderr, "GPU emulator: %s is not implemented\n", what.c_str());
  std::abort();
}

}  // namespace emulator
