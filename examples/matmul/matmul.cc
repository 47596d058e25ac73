// Distributed matrix multiplication by one of six algorithms, checked against a serial product.
#include "algorithms_2d.h"
#include "algorithms_3d.h"

namespace examples::matmul {

Outcome compute(Run& run) {
  const std::map<std::string, FutureMap (*)(const Product&, coord_t)> algorithms{
      {"cannon", cannon},   {"summa", summa},         {"pumma", pumma},
      {"johnson", johnson}, {"solomonik", solomonik}, {"cosma", cosma}};
  const Options& options = run.options();
  const Product product(run);
  const Future started = run.time_when_idle();
  const FutureMap placements =
      algorithms.at(options.text("algorithm"))(product, options.number("pieces"));
  return {options.text("algorithm") + " " + options.text("size") + run.time_since(started),
          placements, run.check(check_product_task, product.a, value), /*tolerance=*/0};
}

}  // namespace examples::matmul

int main(int argc, char** argv) {
  using namespace examples;
  using namespace examples::matmul;
  register_task<init_tile>(init_tile_task, "init_tile");
  register_task<tiles>(tiles_task, "tiles", Role::inner);
  register_task<multiply>(systolic_task, "systolic");
  register_task<multiply>(multiply_panels_task, "multiply_panels");
  register_task<multiply>(multiply_block_task, "multiply_block");
  register_task<add_tile>(replicate_task, "replicate");
  register_task<add_tile>(sum_layers_task, "sum_layers");
  register_check<check_product>(check_product_task, "check_product");
  Runtime::preregister_projection_functor(WholeRegion::id, new WholeRegion);
  return start<compute>(
      argc, argv,
      {{"algorithm", "cannon|summa|pumma|johnson|solomonik|cosma", "cannon", "how to multiply"},
       {"size", "NxNxN", "128x128x128",
        "the product's rows and columns, and the depth summed over"},
       {"pieces", "N", "16", "the most points that the algorithm's grid may have"},
       {"layers", "N", "2", "how many copies of the inputs solomonik keeps"}});
}
