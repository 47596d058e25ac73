// The driver's entry points, and its devices, contexts, streams and events.
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "emulator.h"

namespace emulator {
namespace {

// A context's handle is the address of its device's number.
using Context = const int*;
thread_local std::vector<Context> context_stack;

const std::vector<int>& devices() {
  static const auto* numbers = [] {
    const char* count = std::getenv("MAPPLE_EMULATED_GPUS");
    auto* list = new std::vector<int>;
    for (int device = 0; count && device < std::stoi(count); ++device) list->push_back(device);
    return list;
  }();
  return *numbers;
}

template <typename Value>
Result answer(Value* output, Value value) {
  *output = value;
  return success;
}

Result device_attribute(int* value, int attribute) {
  enum {
    multiprocessors = 16,
    memory_clock_kilohertz = 36,
    bus_width_bits = 37,
    unified_addressing = 41,
    compute_capability_major = 75,
    host_pointers_usable = 91,
  };
  switch (attribute) {
    // Realm derives FBMEM's bandwidth from these two, and mappers rank memories by bandwidth.
    case memory_clock_kilohertz:
      return answer(value, 877'000);
    case bus_width_bits:
      return answer(value, 4096);
    case multiprocessors:
    case unified_addressing:
    case compute_capability_major:
    case host_pointers_usable:
      return answer(value, 1);
    default:
      return answer(value, 0);
  }
}

void add_device_functions(Functions& functions) {
  functions.add("cuDriverGetVersion", [](int* version) { return answer(version, 12000); });
  functions.add("cuDeviceGetCount",
                [](int* count) { return answer<int>(count, static_cast<int>(devices().size())); });
  functions.add("cuDeviceGet", [](int* device, int index) { return answer(device, index); });
  functions.add("cuDeviceGetAttribute", device_attribute);
  functions.add("cuDeviceTotalMem", [](size_t* bytes) { return answer(bytes, device_bytes); });
  functions.add("cuDeviceCanAccessPeer", [](int* allowed) { return answer(allowed, 1); });
  functions.add("cuDeviceGetName", [](char* name, int length, int device) {
    std::snprintf(name, length, "Emulated GPU %d", device);
    return success;
  });
  functions.add("cuDeviceGetUuid", [](void* uuid, int device) {
    // Ranks on one host must not seem to share a device.
    const std::array<int64_t, 2> words{getpid(), device};
    std::memcpy(uuid, words.data(), sizeof words);
    return success;
  });
}

void add_context_functions(Functions& functions) {
  functions.add("cuDevicePrimaryCtxRetain", [](Context* context, int device) {
    return answer(context, &devices().at(device));
  });
  functions.add("cuCtxPushCurrent", [](Context context) {
    context_stack.push_back(context);
    return success;
  });
  functions.add("cuCtxPopCurrent", [](Context* context) {
    if (context_stack.empty()) return invalid_context;
    if (context) *context = context_stack.back();
    context_stack.pop_back();
    return success;
  });
  functions.add("cuCtxGetDevice", [](int* device) {
    return context_stack.empty() ? invalid_context : answer(device, *context_stack.back());
  });
  functions.add("cuCtxGetFlags", [](unsigned* flags) { return answer(flags, 0U); });
  functions.add("cuCtxGetStreamPriorityRange", [](int* least, int* greatest) {
    *least = *greatest = 0;
    return success;
  });
}

void add_stream_functions(Functions& functions) {
  for (const char* name : {"cuStreamCreate", "cuStreamCreateWithPriority", "cuEventCreate"}) {
    functions.add(name, [](char** handle) { return answer(handle, new char); });
  }
  for (const char* name : {"cuStreamDestroy", "cuEventDestroy"}) {
    functions.add(name, [](const char* handle) {
      delete handle;
      return success;
    });
  }
  functions.add("cuEventElapsedTime", [](float* time) { return answer(time, 0.0F); });
  functions.add("cuLaunchHostFunc", [](void*, void (*callback)(void*), void* data) {
    callback(data);
    return success;
  });
  functions.add("cuStreamAddCallback",
                [](void* stream, void (*callback)(void*, Result, void*), void* data) {
                  callback(stream, success, data);
                  return success;
                });
}

// Calls that wait for work or tune it. All work is done by the time its own call returns.
void add_idle_functions(Functions& functions) {
  for (const char* name :
       {"cuInit", "cuDevicePrimaryCtxRelease", "cuDevicePrimaryCtxSetFlags", "cuCtxSynchronize",
        "cuCtxEnablePeerAccess", "cuCtxRecordEvent", "cuStreamSynchronize", "cuStreamQuery",
        "cuStreamWaitEvent", "cuEventRecord", "cuEventQuery", "cuEventSynchronize"}) {
    functions.add(name, [] { return success; });
  }
}

// Realm asks for every function at start-up, so a missing one can fail only when it is called.
// Each gets a function of its own, in order to fail by name.
constexpr size_t missing_limit = 256;
std::array<std::string, missing_limit> missing_names;

template <size_t... Slots>
void* missing_function(const char* name, std::index_sequence<Slots...>) {
  static const std::array<void (*)(), missing_limit> functions{
      [] { unsupported(missing_names[Slots]); }...};
  for (size_t slot = 0; slot < missing_limit; ++slot) {
    if (missing_names[slot].empty()) missing_names[slot] = name;
    if (missing_names[slot] == name) return reinterpret_cast<void*>(functions[slot]);
  }
  return nullptr;
}

}  // namespace
}  // namespace emulator

extern "C" {

int cuGetErrorName(int error, const char** name) {
  *name = error == emulator::out_of_memory ? "CUDA_ERROR_OUT_OF_MEMORY" : "GPU emulator error";
  return emulator::success;
}

int cuGetErrorString(int error, const char** text) { return cuGetErrorName(error, text); }

int cuGetProcAddress(const char* name, void** function) {
  using namespace emulator;
  static const Functions known = [] {
    Functions functions;
    functions.add("cuGetErrorName", cuGetErrorName);
    functions.add("cuGetErrorString", cuGetErrorString);
    add_device_functions(functions);
    add_context_functions(functions);
    add_stream_functions(functions);
    add_idle_functions(functions);
    add_memory_functions(functions);
    add_kernel_functions(functions);
    return functions;
  }();
  const auto found = known.by_name.find(name);
  *function = found != known.by_name.end()
                  ? found->second
                  : missing_function(name, std::make_index_sequence<missing_limit>());
  return *function ? success : not_supported;
}

int cuGetProcAddress_v2(const char* name, void** function, int, uint64_t, int* status) {
  if (status) *status = emulator::success;
  return cuGetProcAddress(name, function);
}
}
