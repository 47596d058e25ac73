// Legion's own headers, where the install has them. Then MAPPLE_SEES_INTERNALS is defined.
#pragma once

#include "bridge.h"

#if __has_include(<legion/kernel/runtime.h>)
#include <legion/contexts/inner.h>
#include <legion/instances/physical.h>
#include <legion/kernel/runtime.h>
#include <legion/managers/mapper.h>
#include <legion/managers/memory.h>
#include <legion/nodes/index.h>
#include <legion/operations/copy.h>
#include <legion/operations/dependent.h>
#include <legion/operations/fill.h>
#include <legion/operations/mapping.h>
#include <legion/tasks/single.h>
#include <legion/tasks/task.h>
// Those headers forbid the keyword.
#undef auto
#define MAPPLE_SEES_INTERNALS
#elif __has_include(<legion/runtime.h>)
#include <legion/runtime.h>
// These need the one above.
#include <legion/legion_context.h>
#include <legion/legion_ops.h>
#include <legion/legion_tasks.h>
#include <legion/mapper_manager.h>
#include <legion/region_tree.h>
#define MAPPLE_SEES_INTERNALS
#endif
