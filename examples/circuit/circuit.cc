// A circuit simulation on an irregular graph, checked against a serial simulation.
#include "tasks.h"

namespace examples::circuit {

double check_circuit(const Call& call) {
  const Netlist netlist(call.options());
  const coord_t nodes = netlist.pieces * netlist.nodes_per_piece,
                wires = netlist.pieces * netlist.wires_per_piece;
  std::vector<double> voltages(nodes), currents(wires);
  for (coord_t node = 0; node < nodes; ++node) voltages[node] = Netlist::initial_voltage(node);
  for (int step = 0; step < call.options().number("steps"); ++step) {
    std::vector<double> charges(nodes);
    for (coord_t wire = 0; wire < wires; ++wire) {
      const coord_t start = netlist.start_of(wire), end = netlist.end_of(wire);
      currents[wire] = Netlist::next_current(wire, currents[wire], voltages[start] - voltages[end]);
      charges[start] -= time_step * currents[wire];
      charges[end] += time_step * currents[wire];
    }
    for (coord_t node = 0; node < nodes; ++node)
      voltages[node] = netlist.next_voltage(node, voltages[node], charges[node]);
  }
  const Access<LEGION_READ_ONLY, 1> found(call.regions[0], voltage);
  double largest_error = 0;
  for (coord_t node = 0; node < nodes; ++node)
    keep_largest_error(largest_error, found[node], voltages[node]);
  return largest_error;
}

Partition equal_pieces(const Run& run, const char* name, LogicalRegion region, coord_t length) {
  return run.partition(name, region, LEGION_DISJOINT_COMPLETE_KIND, [&](const DomainPoint& piece) {
    return Rect<1>(piece[0] * length, (piece[0] + 1) * length - 1);
  });
}

// A piece's own nodes are shared if another piece's wire reaches them, and otherwise private.
// Its ghosts are the nodes of other pieces that its wires reach.
struct NodeGroups {
  Partition private_nodes, shared_nodes, ghost_nodes;
};

NodeGroups group_nodes(const Run& run, const Partition& owned, const Partition& wires) {
  Runtime& runtime = *run.runtime;
  const Context context = run.context;
  const IndexSpace all = owned.root.get_index_space();
  const IndexPartition own = owned.pieces.get_index_partition();
  const IndexPartition reached = runtime.create_partition_by_image(
      context, all, wires.pieces, wires.root, to_node, run.colors());
  const IndexPartition foreign =
      runtime.create_partition_by_difference(context, all, reached, own, run.colors());

  // Two disjoint halves tell Legion that private nodes never conflict with shared or ghost ones.
  const IndexPartition halves = runtime.create_pending_partition(
      context, all, runtime.create_index_space(context, Domain(Rect<1>(0, 1))),
      LEGION_DISJOINT_COMPLETE_KIND);
  const IndexSpace all_shared =
      runtime.create_index_space_union(context, halves, DomainPoint(1), foreign);
  const IndexSpace all_private =
      runtime.create_index_space_difference(context, halves, DomainPoint(0), all, {all_shared});

  const auto group = [&](const char* name, IndexSpace half, IndexPartition pieces,
                         PartitionKind kind) {
    return run.name_partition(
        name, owned.root, runtime.create_partition_by_intersection(context, half, pieces, kind));
  };
  return {group("private", all_private, own, LEGION_DISJOINT_KIND),
          group("shared", all_shared, own, LEGION_DISJOINT_KIND),
          group("ghost", all_shared, foreign, LEGION_ALIASED_KIND)};
}

Outcome compute(Run& run) {
  const Netlist netlist(run.options());
  const int steps = run.options().number("steps");
  run.set_shape(Rect<1>(0, netlist.pieces - 1));
  const LogicalRegion all_nodes =
      run.create_region("nodes", Rect<1>(0, netlist.pieces * netlist.nodes_per_piece - 1), 2);
  const LogicalRegion all_wires =
      run.create_region("wires", Rect<1>(0, netlist.pieces * netlist.wires_per_piece - 1), 3);
  const Partition wires = equal_pieces(run, "piece_wires", all_wires, netlist.wires_per_piece);
  run.launch(init_wires_task, {wires.use(LEGION_WRITE_DISCARD, {from_node, to_node, current})});

  const NodeGroups nodes =
      group_nodes(run, equal_pieces(run, "piece_nodes", all_nodes, netlist.nodes_per_piece), wires);
  const auto own_nodes = [&](PrivilegeMode privilege) {
    return std::vector{nodes.private_nodes.use(privilege, {voltage, charge}),
                       nodes.shared_nodes.use(privilege, {voltage, charge})};
  };
  run.launch(init_nodes_task, own_nodes(LEGION_WRITE_DISCARD));

  const Future started = run.time_when_idle();
  FutureMap placements;
  for (int step = 0; step < steps; ++step) {
    placements = run.launch(calc_new_currents_task,
                            {wires.use(LEGION_READ_WRITE, {current}),
                             nodes.private_nodes.use(LEGION_READ_ONLY, {voltage}),
                             nodes.shared_nodes.use(LEGION_READ_ONLY, {voltage}),
                             nodes.ghost_nodes.use(LEGION_READ_ONLY, {voltage}),
                             wires.use(LEGION_READ_ONLY, {from_node, to_node})},
                            step);
    run.launch(distribute_charge_task,
               {wires.use(LEGION_READ_ONLY, {from_node, to_node, current}),
                nodes.private_nodes.use(LEGION_REDUCE, {charge}),
                nodes.shared_nodes.use(LEGION_REDUCE, {charge}),
                nodes.ghost_nodes.use(LEGION_REDUCE, {charge})},
               step);
    run.launch(update_voltages_task, own_nodes(LEGION_READ_WRITE), step);
  }
  // Charges are summed in an order that varies from run to run, so the last bits do too.
  return {"circuit, " + std::to_string(steps) + " steps" + run.time_since(started), placements,
          run.check(check_circuit_task, all_nodes, voltage), /*tolerance=*/1e-12};
}

}  // namespace examples::circuit

int main(int argc, char** argv) {
  using namespace examples;
  using namespace examples::circuit;
  register_task<init_nodes>(init_nodes_task, "init_nodes");
  register_task<init_wires>(init_wires_task, "init_wires");
  register_task<calc_new_currents>(calc_new_currents_task, "calc_new_currents");
  register_task<distribute_charge>(distribute_charge_task, "distribute_charge");
  register_task<update_voltages>(update_voltages_task, "update_voltages");
  register_check<check_circuit>(check_circuit_task, "check_circuit");
  return start<compute>(argc, argv,
                        {{"pieces", "N", "8", "how many pieces the circuit has"},
                         {"nodes", "N", "50", "nodes per piece"},
                         {"wires", "N", "100", "wires per piece"},
                         {"steps", "N", "4", "how many time steps to simulate"}});
}
