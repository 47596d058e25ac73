// What every step of one of Legion's callbacks needs.
#pragma once

#include "base/base_mapper.h"
#include "compat/versions.h"
#include "rank/rank.h"

namespace mapple {

struct MapperCall {
  Rank& rank;
  const BaseMapper& base;
  MapperRuntime* const runtime;
  const MapperContext context;

  // Ends each callback that may have warned of a rule or seen a new task.
  void send_notices() const {
    if (rank.settings.ranks > 1 && rank.job->has_messages()) send_and_wait();
  }

  // Until all that this rank has told has arrived.
  void send_and_wait() const {
    const uint64_t ticket = rank.job->ticket();
    rank.channel.send();
    wait_until(rank.channel.delivered, [&] { return rank.job->has_arrived(ticket); });
  }

  // Asks again after each notification, until the answer is true.
  template <typename Condition>
  void wait_until(EventCount& changes, Condition holds) const {
    for (uint64_t seen = changes.count(); !holds(); seen = changes.count())
      runtime->wait_on_mapper_event(context, compat::as_mapper_event(changes.after(seen)));
  }
};

}  // namespace mapple
