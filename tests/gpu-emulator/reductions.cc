// Reductions into device memory. Their kernels belong to the CUDA runtime that is linked into
// Legion, which cannot start without a real driver. So this library is preloaded, sees each
// operator on its way to Realm, and names the operator's CPU functions as its kernels.
#include <dlfcn.h>
#include <realm/runtime.h>

#include "emulator.h"

namespace {

using Reduce = decltype(Realm::ReductionOpUntyped::cpu_apply_excl_fn);

struct Dimensions {
  unsigned x, y, z;
};

// Stands for cudaLaunchKernel. Realm passes a kernel what it would pass the CPU function.
int launch_reduction(void* kernel, Dimensions, Dimensions, void** parameters) {
  const auto pointer = [&](int index) { return *static_cast<void**>(parameters[index]); };
  const auto size = [&](int index) { return *static_cast<size_t*>(parameters[index]); };
  reinterpret_cast<Reduce>(kernel)(pointer(0), size(1), pointer(2), size(3), size(4),
                                   parameters[5]);
  return emulator::success;
}

}  // namespace

bool Realm::Runtime::register_reduction(Event& event, ReductionOpID redop_id,
                                        const ReductionOpUntyped* redop) {
  using Register = bool (*)(Runtime*, Event&, ReductionOpID, const ReductionOpUntyped*);
  static const auto realm_register = reinterpret_cast<Register>(dlsym(
      RTLD_NEXT, "_ZN5Realm7Runtime18register_reductionERNS_5EventEiPKNS_18ReductionOpUntypedE"));
  if (!realm_register) emulator::unsupported("this Realm's way of registering reductions");

  // Changed in place, because an operator points into itself and Realm exports no way to copy one.
  auto* on_host = const_cast<ReductionOpUntyped*>(redop);
  on_host->cuda_apply_excl_fn = reinterpret_cast<void*>(redop->cpu_apply_excl_fn);
  on_host->cuda_apply_nonexcl_fn = reinterpret_cast<void*>(redop->cpu_apply_nonexcl_fn);
  on_host->cuda_fold_excl_fn = reinterpret_cast<void*>(redop->cpu_fold_excl_fn);
  on_host->cuda_fold_nonexcl_fn = reinterpret_cast<void*>(redop->cpu_fold_nonexcl_fn);
  on_host->cudaLaunchKernel_fn = reinterpret_cast<void*>(launch_reduction);
  on_host->cudaGetFuncBySymbol_fn = nullptr;
  return realm_register(this, event, redop_id, on_host);
}
