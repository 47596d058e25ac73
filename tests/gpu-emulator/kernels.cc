// Host versions of the kernels that Realm launches for batched copies, transpositions and fills.
#include <realm/cuda/cuda_memcpy.h>

#include <cstring>
#include <deque>
#include <mutex>

#include "emulator.h"

namespace emulator {
namespace {

using namespace Realm::Cuda;

char* bytes_at(uintptr_t address) {
  return reinterpret_cast<char*>(address);  // NOLINT(performance-no-int-to-ptr)
}

// Extents and the first stride count elements; the second stride counts lines.
void copy_batch(const AffineCopyInfo<3>& batch, size_t element_bytes) {
  for (size_t index = 0; index < batch.num_rects; ++index) {
    const AffineCopyPair<3>& box = batch.subrects[index];
    for (size_t plane = 0; plane < box.extents[2]; ++plane) {
      for (size_t line = 0; line < box.extents[1]; ++line) {
        const auto start = [&](const AffineSubRect<3>& side) {
          return bytes_at(side.addr) +
                 (plane * side.strides[1] + line) * side.strides[0] * element_bytes;
        };
        std::memmove(start(box.dst), start(box.src), box.extents[0] * element_bytes);
      }
    }
  }
}

// The first extent and all strides count bytes.
void transpose(const MemcpyTransposeInfo<size_t>& box) {
  for (size_t plane = 0; plane < box.extents[2]; ++plane) {
    for (size_t line = 0; line < box.extents[1]; ++line) {
      std::memmove(bytes_at(box.dst) + line * box.dst_strides[0] + plane * box.dst_strides[1],
                   bytes_at(box.src) + line * box.src_strides[0] + plane * box.src_strides[1],
                   box.extents[0]);
    }
  }
}

void fill_batch(const AffineFillInfo<2>& batch, size_t element_bytes) {
  for (size_t index = 0; index < batch.num_rects; ++index) {
    const AffineFillRect<2>& box = batch.subrects[index];
    for (size_t line = 0; line < box.extents[1]; ++line) {
      for (size_t column = 0; column < box.extents[0]; ++column) {
        std::memcpy(bytes_at(box.addr) + (line * box.strides[0] + column) * element_bytes,
                    batch.fill_value, element_bytes);
      }
    }
  }
}

// A function's handle is its name, which ends in the size of its elements in bits.
Result get_function(const std::string** handle, void*, const char* name) {
  static std::mutex mutex;
  static auto* names = new std::deque<std::string>;
  const std::lock_guard lock(mutex);
  *handle = &names->emplace_back(name);
  return success;
}

Result launch(const std::string* name, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned,
              unsigned, void*, void** parameters) {
  // A kernel's name ends in the width of its elements.
  const size_t digits = name->find_last_not_of("0123456789") + 1;
  const std::string kernel = name->substr(0, digits);
  const size_t bits = digits < name->size() ? std::stoul(name->substr(digits)) : 0;
  if (kernel == "memcpy_affine_batch3D_") {
    copy_batch(*static_cast<const AffineCopyInfo<3>*>(parameters[0]), bits / 8);
  } else if (kernel == "memcpy_transpose") {
    transpose(*static_cast<const MemcpyTransposeInfo<size_t>*>(parameters[0]));
  } else if (kernel == "fill_affine_batch2D_") {
    fill_batch(*static_cast<const AffineFillInfo<2>*>(parameters[0]), bits / 8);
  } else {
    unsupported("the kernel " + *name);
  }
  return success;
}

}  // namespace

void add_kernel_functions(Functions& functions) {
  functions.add("cuModuleLoadDataEx", [](const void** module, const void* image) {
    *module = image;
    return success;
  });
  functions.add("cuModuleGetFunction", get_function);
  functions.add("cuLaunchKernel", launch);
  functions.add("cuOccupancyMaxPotentialBlockSize", [](int* blocks, int* threads) {
    *blocks = 1;
    *threads = 1024;
    return success;
  });
}

}  // namespace emulator
