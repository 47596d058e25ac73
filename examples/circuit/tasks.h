// The physics of the circuit: capacitors at the nodes, joined by wires with resistance and
// inductance. A wire starts at a node of its own piece and may end in another piece.
#pragma once

#include <array>

#include "../common/application.h"

namespace examples::circuit {

enum : TaskID {
  init_nodes_task = 1,
  init_wires_task,
  calc_new_currents_task,
  distribute_charge_task,
  update_voltages_task,
  check_circuit_task
};
enum NodeField : FieldID { voltage, charge };
enum WireField : FieldID { from_node, to_node, current };

constexpr double time_step = 0.05;

struct Netlist {
  coord_t pieces, nodes_per_piece, wires_per_piece;

  explicit Netlist(const Options& options)
      : pieces(options.number("pieces")),
        nodes_per_piece(options.number("nodes")),
        wires_per_piece(options.number("wires")) {}

  coord_t start_of(coord_t wire) const {
    return wire / wires_per_piece * nodes_per_piece + pick(1, wire, nodes_per_piece);
  }

  // One wire in five ends in a piece picked at random.
  coord_t end_of(coord_t wire) const {
    const coord_t piece = pick(2, wire, 5) == 0 ? pick(3, wire, pieces) : wire / wires_per_piece;
    return piece * nodes_per_piece + pick(4, wire, nodes_per_piece);
  }

  static coord_t pick(int seed, coord_t position, coord_t choices) {
    return static_cast<coord_t>(scramble(seed, position) % choices);
  }
  static double fraction(int seed, coord_t position) {
    return static_cast<double>(pick(seed, position, 1000)) / 1000;
  }

  static double initial_voltage(coord_t node) { return 2 * fraction(5, node) - 1; }

  static double next_current(coord_t wire, double old_current, double voltage_drop) {
    const double resistance = 1 + fraction(6, wire), inductance = 0.5;
    return old_current + time_step * (voltage_drop - resistance * old_current) / inductance;
  }

  // Capacitance grows with the wires per node, which keeps the steps stable in a dense circuit.
  double next_voltage(coord_t node, double old_voltage, double new_charge) const {
    const coord_t crowding = 1 + wires_per_piece / nodes_per_piece;
    return old_voltage + new_charge / (static_cast<double>(crowding) * (1 + fraction(7, node)));
  }
};

template <typename Visit>
void for_each_index(const Domain& domain, Visit visit) {
  for (PointInDomainIterator<1> point{DomainT<1>(domain)}; point(); ++point) visit(point[0]);
}

using Ends = Access<LEGION_READ_ONLY, 1, Point<1>>;

inline void init_nodes(const Call& call) {
  for (size_t index = 0; index < call.regions.size(); ++index) {
    if (call.domain(index).empty()) continue;
    const Access<LEGION_WRITE_DISCARD, 1> voltages(call.regions[index], voltage),
        charges(call.regions[index], charge);
    for_each_index(call.domain(index), [&](coord_t node) {
      voltages[node] = Netlist::initial_voltage(node);
      charges[node] = 0;
    });
  }
}

inline void init_wires(const Call& call) {
  const Netlist netlist(call.options());
  const Access<LEGION_WRITE_DISCARD, 1, Point<1>> starts(call.regions[0], from_node),
      ends(call.regions[0], to_node);
  const Access<LEGION_WRITE_DISCARD, 1> currents(call.regions[0], current);
  for_each_index(call.domain(0), [&](coord_t wire) {
    starts[wire] = netlist.start_of(wire);
    ends[wire] = netlist.end_of(wire);
    currents[wire] = 0;
  });
}

// Finds a node among a task's private, shared and ghost nodes, which are its regions 1, 2 and 3.
template <typename Accessor>
class Nodes {
 public:
  template <typename... Details>
  explicit Nodes(const Call& call, Details... details) {
    for (size_t group = 0; group < domains_.size(); ++group) {
      domains_[group] = call.domain(1 + group);
      if (!domains_[group].empty())
        accessors_[group] = Accessor(call.regions[1 + group], details...);
    }
  }

  const Accessor& holding(const Point<1>& node) const {
    for (size_t group = 0; group < domains_.size(); ++group) {
      if (domains_[group].contains(node)) return accessors_[group];
    }
    fail(1, "node " + std::to_string(node[0]) + " is neither private, shared nor a ghost");
  }

 private:
  std::array<DomainT<1>, 3> domains_;
  std::array<Accessor, 3> accessors_;
};

inline void calc_new_currents(const Call& call) {
  const Access<LEGION_READ_WRITE, 1> currents(call.regions[0], current);
  const Ends starts(call.regions[4], from_node), ends(call.regions[4], to_node);
  const Nodes<Access<LEGION_READ_ONLY, 1>> voltages(call, voltage);
  for_each_index(call.domain(0), [&](coord_t wire) {
    const Point<1> start = starts[wire], end = ends[wire];
    currents[wire] = Netlist::next_current(
        wire, currents[wire], voltages.holding(start)[start] - voltages.holding(end)[end]);
  });
}

inline void distribute_charge(const Call& call) {
  const Access<LEGION_READ_ONLY, 1> currents(call.regions[0], current);
  const Ends starts(call.regions[0], from_node), ends(call.regions[0], to_node);
  const Nodes<SumAccess<1>> charges(call, charge, LEGION_REDOP_SUM_FLOAT64);
  for_each_index(call.domain(0), [&](coord_t wire) {
    const Point<1> start = starts[wire], end = ends[wire];
    charges.holding(start)[start] <<= -time_step * currents[wire];
    charges.holding(end)[end] <<= time_step * currents[wire];
  });
}

inline void update_voltages(const Call& call) {
  const Netlist netlist(call.options());
  for (size_t index = 0; index < call.regions.size(); ++index) {
    if (call.domain(index).empty()) continue;
    const Access<LEGION_READ_WRITE, 1> voltages(call.regions[index], voltage),
        charges(call.regions[index], charge);
    for_each_index(call.domain(index), [&](coord_t node) {
      voltages[node] = netlist.next_voltage(node, voltages[node], charges[node]);
      charges[node] = 0;
    });
  }
}

}  // namespace examples::circuit
