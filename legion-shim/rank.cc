#include "rank.h"

#include <cstring>
#include <thread>

#include "arguments.h"

namespace mapple {
namespace {

template <typename Content>
Content content_of(const Mapper::MapperMessage& message) {
  Content content;
  std::memcpy(&content, message.message, sizeof content);
  return content;
}

// Never deleted: Legion's threads may outlive static destructors.
std::atomic<Rank*> this_rank = nullptr;

AddressSpace local_node(Machine machine) {
  return Machine::ProcessorQuery(machine).local_address_space().first().address_space();
}

rust::Box<ffi::Job> start_job(const Topology& topology, AddressSpace node) {
  ffi::Startup startup{{}, Rank::preset(), node, topology.nodes(), topology.census()};
  for (const std::string& argument : legion_arguments()) {
    ffi::Bytes word;
    std::copy(argument.begin(), argument.end(), std::back_inserter(word.bytes));
    startup.arguments.push_back(std::move(word));
  }
  return ffi::start_job(startup);
}

}  // namespace

Rank& Rank::get() {
  if (this_rank == nullptr) this_rank = new Rank(Machine::get_machine());
  return *this_rank;
}

Rank* Rank::started() { return this_rank; }

ffi::Preset& Rank::preset() {
  static ffi::Preset preset{ffi::Origin::Nothing, {}};
  return preset;
}

Rank::Rank(Machine machine)
    : topology(machine),
      node(local_node(machine)),
      job(start_job(topology, node)),
      settings(job->settings()),
      may_count_tasks(may_swap() || job->is_dynamic(settings.first_version) ||
                      topology.processors(ffi::Kind::Gpu, node).size() > 1) {
  if (topology.nodes() > 1) check_that_ranks_agree();
}

// No mapper exists yet to carry a message, so the terms hang on a task ID that is never launched.
void Rank::check_that_ranks_agree() const {
  constexpr SemanticTag tag = 1;
  Runtime* runtime = Runtime::get_runtime();
  const TaskID board = runtime->generate_library_task_ids("mapple", 1);
  if (node == 0) {
    const rust::String terms = job->terms();
    runtime->attach_semantic_information(board, tag, terms.data(), terms.size());
    return;
  }
  const void* terms = nullptr;
  size_t size = 0;
  // With wait_until_ready, Legion 25.12 triggers one event twice and aborts.
  while (!runtime->retrieve_semantic_information(board, tag, terms, size, /*can_fail=*/true)) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  job->check_terms(bytes(terms, size));
}

void Rank::fetch(MapperRuntime* runtime, MapperContext context, uint64_t version,
                 AddressSpace holder) {
  if (job->knows(version)) return;
  runtime->send_message(context, mapper_on(holder), &version, sizeof version, request_message);
  learned_.wait_for(runtime, context, [&] { return job->knows(version); });
}

bool Rank::receive(MapperRuntime* runtime, MapperContext context,
                   const Mapper::MapperMessage& message) {
  switch (message.kind) {
    case notice_message:
      job->receive_notice(bytes(message.message, message.size));
      return true;
    case lease_message:
      swaps.receive(runtime, context, content_of<Swaps::Lease>(message));
      return true;
    case request_message: {
      const rust::Vec<uint8_t> parcel = job->parcel(content_of<uint64_t>(message));
      runtime->send_message(context, message.sender, parcel.data(), parcel.size(), parcel_message);
      return true;
    }
    case parcel_message:
      job->learn(bytes(message.message, message.size));
      learned_.flash(runtime, context);
      return true;
    default:
      return false;
  }
}

void Rank::send_notices(MapperRuntime* runtime, MapperContext context) const {
  if (node == 0) return;
  for (const rust::String& notice : job->take_notices()) {
    runtime->send_message(context, mapper_on(0), notice.data(), notice.size(), notice_message);
  }
}

void Rank::mapper_deleted() {
  if (--mappers_ > 0 || node != 0 || !settings.is_wanted) return;
  if (!is_used_) {
    stop(
        "the mapper file was not used, because the program chose another mapper; call "
        "mapple_register() after adding the program's own registration callbacks");
  }
  job->finish();
}

}  // namespace mapple
