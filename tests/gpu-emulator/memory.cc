// Allocation, copies and fills. A device pointer is a host pointer.
#include <cstdint>
#include <cstring>
#include <mutex>
#include <set>

#include "emulator.h"

namespace {

// The host allocations that devices may address. Realm asks about one before it pins it.
class PinnedMemory {
 public:
  emulator::Result set(void* start, bool pinned) {
    const std::lock_guard lock(mutex_);
    if (pinned) {
      starts_.insert(start);
    } else {
      starts_.erase(start);
    }
    return emulator::success;
  }

  bool contains(void* start) {
    const std::lock_guard lock(mutex_);
    return starts_.count(start) > 0;
  }

 private:
  std::mutex mutex_;
  std::set<void*> starts_;
};

PinnedMemory pinned_memory;

}  // namespace

extern "C" {

// Legion links these two directly.
int cuMemFree_v2(void* pointer) {
  std::free(pointer);
  return emulator::success;
}

int cuMemFreeHost(void* pointer) {
  pinned_memory.set(pointer, false);
  return cuMemFree_v2(pointer);
}
}

namespace emulator {
namespace {

Result allocate(void** pointer, size_t bytes) {
  constexpr size_t page = 4096;
  *pointer = std::aligned_alloc(page, (bytes / page + 1) * page);
  return *pointer ? success : out_of_memory;
}

Result copy(void* destination, const void* source, size_t bytes) {
  std::memmove(destination, source, bytes);
  return success;
}

enum class MemoryType : int { host = 1, device = 2, array = 3, unified = 4 };

// Where one side of a pitched copy lives.
struct Location {
  MemoryType type;
  char* host;
  char* device;
  void* array;

  char* base() const {
    if (type == MemoryType::array) unsupported("a copy to or from a CUDA array");
    return type == MemoryType::host ? host : device;
  }
};

// The layout of the driver's CUDA_MEMCPY2D.
struct Copy2D {
  struct Side {
    size_t x_bytes, y;
    Location location;
    size_t pitch;

    char* row(size_t line) const { return location.base() + x_bytes + (y + line) * pitch; }
  } source, destination;
  size_t width_bytes, height;
};

// The layout of the driver's CUDA_MEMCPY3D.
struct Copy3D {
  struct Side {
    size_t x_bytes, y, z, level_of_detail;
    Location location;
    void* reserved;
    size_t pitch, plane_height;

    char* row(size_t line, size_t plane) const {
      return location.base() + x_bytes + ((z + plane) * plane_height + y + line) * pitch;
    }
  } source, destination;
  size_t width_bytes, height, depth;
};

Result copy_2d(const Copy2D* shape) {
  for (size_t line = 0; line < shape->height; ++line) {
    copy(shape->destination.row(line), shape->source.row(line), shape->width_bytes);
  }
  return success;
}

Result copy_3d(const Copy3D* shape) {
  for (size_t plane = 0; plane < shape->depth; ++plane) {
    for (size_t line = 0; line < shape->height; ++line) {
      copy(shape->destination.row(line, plane), shape->source.row(line, plane), shape->width_bytes);
    }
  }
  return success;
}

template <typename Element>
Result fill_2d(char* destination, size_t pitch, Element value, size_t width, size_t height) {
  for (size_t line = 0; line < height; ++line) {
    for (size_t column = 0; column < width; ++column) {
      std::memcpy(destination + line * pitch + column * sizeof value, &value, sizeof value);
    }
  }
  return success;
}

template <typename Element>
Result fill_1d(char* destination, Element value, size_t count) {
  return fill_2d(destination, 0, value, count, 1);
}

}  // namespace

void add_memory_functions(Functions& functions) {
  functions.add("cuMemAlloc", allocate);
  functions.add("cuMemAllocManaged", allocate);
  functions.add("cuMemHostAlloc", [](void** pointer, size_t bytes) {
    return allocate(pointer, bytes) == success ? pinned_memory.set(*pointer, true) : out_of_memory;
  });
  functions.add("cuMemHostRegister", [](void* host) { return pinned_memory.set(host, true); });
  functions.add("cuMemHostUnregister", [](void* host) { return pinned_memory.set(host, false); });
  functions.add("cuMemFree", cuMemFree_v2);
  functions.add("cuMemFreeHost", cuMemFreeHost);
  functions.add("cuMemGetInfo", [](size_t* free_bytes, size_t* total_bytes) {
    *free_bytes = *total_bytes = device_bytes;
    return success;
  });
  functions.add("cuMemHostGetDevicePointer", [](void** device, void* host) {
    if (!pinned_memory.contains(host)) return invalid_value;
    *device = host;
    return success;
  });
  // A handle for another process may be made, but opening one is not implemented.
  for (const char* name : {"cuMemAdvise", "cuIpcGetMemHandle"}) {
    functions.add(name, [] { return success; });
  }

  for (const char* name : {"cuMemcpyAsync", "cuMemcpyDtoDAsync", "cuMemcpyDtoH",
                           "cuMemcpyDtoHAsync", "cuMemcpyHtoD", "cuMemcpyHtoDAsync"}) {
    functions.add(name, copy);
  }
  functions.add("cuMemcpy2DAsync", copy_2d);
  functions.add("cuMemcpy3DAsync", copy_3d);

  functions.add("cuMemsetD8Async", fill_1d<uint8_t>);
  functions.add("cuMemsetD16Async", fill_1d<uint16_t>);
  functions.add("cuMemsetD32Async", fill_1d<uint32_t>);
  functions.add("cuMemsetD2D8Async", fill_2d<uint8_t>);
  functions.add("cuMemsetD2D16Async", fill_2d<uint16_t>);
  functions.add("cuMemsetD2D32Async", fill_2d<uint32_t>);
}

}  // namespace emulator
