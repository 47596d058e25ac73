// Asks every rank whether reductions are still to be applied, which no mapper call tells.
//
// They are if some rank holds their instance valid, or else if Legion refuses to collect it.
// Looking comes first, as a collection that fails can leave Legion's counts wrong. Each rank uses
// only what it knows already: Realm aborts if an instance is freed just as another rank learns of
// it.
#pragma once

#include "../common/beacon.h"
#include "../common/internals.h"
#include "../common/topology.h"

namespace mapple {

class Inquiry {
 public:
  explicit Inquiry(const Topology& topology)
      : offices_(topology.service_processors()), office_(offices_[topology.node]) {
    if (topology.nodes == 1) return;
    office_.register_task(question_id, CodeDescriptor(answer), {});
    office_.register_task(reply_id, CodeDescriptor(hear), {});
  }

  bool has_pending(MapperRuntime* runtime, MapperContext context, RegionTreeID tree,
                   const Domain& domain, const std::set<FieldID>& fields) const {
    Question question{{tree, domain.lo(), domain.hi(), office_}, {fields.begin(), fields.end()}};
    if (!internals::are_visible) return has_instance(runtime, context, question);
    Findings found = ask_all(runtime, context, question);
    if (found == dormant) {
      question.heading.collects = true;
      found = ask_all(runtime, context, question);
    }
    return (found & pending) != 0;
  }

 private:
  // Beside Post's.
  static constexpr Processor::TaskFuncID question_id = 0x4d504c02, reply_id = 0x4d504c03;

  using Findings = unsigned;
  static constexpr Findings dormant = 1, pending = 2;

  struct Heading {
    RegionTreeID tree = 0;
    DomainPoint low, high;
    Processor asker;
    bool collects = false;
    // In the asker's process.
    std::atomic<Findings>* found = nullptr;
  };

  struct Question {
    Heading heading;
    std::vector<FieldID> fields;

    bool is_about(const PhysicalInstance& instance) const {
      const auto holds = [&](FieldID field) { return instance.has_field(field); };
      if (instance.get_tree_id() != heading.tree ||
          std::none_of(fields.begin(), fields.end(), holds))
        return false;
      const Domain held = instance.get_instance_domain();
      for (int axis = 0; axis < held.dim; ++axis) {
        if (held.lo()[axis] > heading.high[axis] || heading.low[axis] > held.hi()[axis])
          return false;
      }
      return true;
    }
  };

  struct Reply {
    std::atomic<Findings>* to;
    Findings found;
  };

  Findings ask_all(MapperRuntime* runtime, MapperContext context, Question question) const {
    std::atomic<Findings> found = 0;
    internals::beside_mapper(context, [&] { found = look(question); });
    if ((found & pending) != 0 || offices_.size() == 1) return found;
    question.heading.found = &found;
    std::vector<char> letter(sizeof(Heading) + question.fields.size() * sizeof(FieldID));
    std::memcpy(letter.data(), static_cast<const void*>(&question.heading), sizeof(Heading));
    std::memcpy(&letter[sizeof(Heading)], question.fields.data(), letter.size() - sizeof(Heading));
    std::vector<Realm::Event> answers;
    for (const Processor office : offices_) {
      if (office != office_)
        answers.push_back(office.spawn(question_id, letter.data(), letter.size()));
    }
    runtime->wait_on_mapper_event(context, as_mapper_event(Realm::Event::merge_events(answers)));
    return found;
  }

  static Findings look(const Question& question) {
    const bool collects = question.heading.collects;
    Machine::MemoryQuery memories(Machine::get_machine());
    if (collects) memories.local_address_space();
    Findings found = 0;
    for (const Memory memory : memories.has_capacity(1)) {
      for (const PhysicalInstance& instance : internals::known_reduction_instances(memory)) {
        if (!question.is_about(instance)) continue;
        if (collects ? !internals::collect(instance) : internals::is_valid_here(instance))
          return pending;
        found = dormant;
      }
    }
    return found;
  }

  // Where nothing can be collected, any reduction instance may hold some.
  static bool has_instance(MapperRuntime* runtime, MapperContext context,
                           const Question& question) {
    Instances found;
    Machine::MemoryQuery memories(Machine::get_machine());
    for (const Memory memory : memories.has_capacity(1)) {
      for (const LayoutConstraintSet& any : any_reduction_instance())
        runtime->find_physical_instances(context, memory, any, {}, found);
    }
    return std::any_of(found.begin(), found.end(),
                       [&](const PhysicalInstance& it) { return question.is_about(it); });
  }

  static void answer(const void* letter, size_t size, const void*, size_t, Processor) {
    Question question{{}, std::vector<FieldID>((size - sizeof(Heading)) / sizeof(FieldID))};
    std::memcpy(static_cast<void*>(&question.heading), letter, sizeof(Heading));
    std::memcpy(question.fields.data(), static_cast<const char*>(letter) + sizeof(Heading),
                size - sizeof(Heading));
    const Reply reply{question.heading.found, look(question)};
    if (reply.found != 0) question.heading.asker.spawn(reply_id, &reply, sizeof reply).wait();
  }

  static void hear(const void* letter, size_t, const void*, size_t, Processor) {
    const Reply& reply = *static_cast<const Reply*>(letter);
    *reply.to |= reply.found;
  }

  const std::vector<Processor> offices_;
  const Processor office_;
};

}  // namespace mapple
