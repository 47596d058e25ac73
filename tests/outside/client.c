/* A Legion program in C: `client flag|file|source|none ARGUMENT [FILE_TO_RELOAD...]`. It launches
 * one task at the start and one after each reload, and each says where it ran. */
#include <legion.h>
#include <mapple.h>
#include <stdio.h>
#include <string.h>

enum { TOP_ID = 1, STEP_ID };

static char** reloads;

static void step(const void* data, size_t size, const void* user_data, size_t user_size,
                 realm_id_t here) {
  legion_task_t task;
  const legion_physical_region_t* regions;
  unsigned region_count;
  legion_context_t context;
  legion_runtime_t runtime;
  (void)user_data, (void)user_size;
  legion_task_preamble(data, size, here, &task, &regions, &region_count, &context, &runtime);

  legion_processor_t processors[64];
  const legion_machine_t machine = legion_machine_create();
  const size_t count = legion_machine_get_all_processors_size(machine);
  legion_machine_get_all_processors(machine, processors, 64);
  int index = 0;
  for (size_t peer = 0; peer < count; ++peer) {
    index += legion_processor_kind(processors[peer]) == LOC_PROC && processors[peer].id < here;
  }
  printf("step ran on CPU %d\n", index);
  legion_machine_destroy(machine);
  legion_task_postamble(runtime, context, NULL, 0);
}

static void launch_step(legion_runtime_t runtime, legion_context_t context) {
  const legion_untyped_buffer_t nothing = {NULL, 0};
  const legion_task_launcher_t launcher =
      legion_task_launcher_create(STEP_ID, nothing, legion_predicate_true(), 0, 0);
  const legion_future_t done = legion_task_launcher_execute(runtime, context, launcher);
  legion_future_get_void_result(done);
  legion_future_destroy(done);
  legion_task_launcher_destroy(launcher);
}

static void top(const void* data, size_t size, const void* user_data, size_t user_size,
                realm_id_t here) {
  legion_task_t task;
  const legion_physical_region_t* regions;
  unsigned region_count;
  legion_context_t context;
  legion_runtime_t runtime;
  (void)user_data, (void)user_size;
  legion_task_preamble(data, size, here, &task, &regions, &region_count, &context, &runtime);
  launch_step(runtime, context);
  for (char** path = reloads; *path != NULL && **path != '-'; ++path) {
    if (mapple_reload(*path) != 0) printf("reload failed: %s", mapple_last_error());
    launch_step(runtime, context);
  }
  legion_task_postamble(runtime, context, NULL, 0);
}

static void preregister(legion_task_id_t id, const char* name, legion_task_pointer_wrapped_t body) {
  const legion_execution_constraint_set_t execution = legion_execution_constraint_set_create();
  const legion_task_layout_constraint_set_t layout = legion_task_layout_constraint_set_create();
  const legion_task_config_options_t options = {0};
  legion_execution_constraint_set_add_processor_constraint(execution, LOC_PROC);
  legion_runtime_preregister_task_variant_fnptr(id, 1, name, name, execution, layout, options, body,
                                                NULL, 0);
  legion_task_layout_constraint_set_destroy(layout);
  legion_execution_constraint_set_destroy(execution);
}

static int register_mapple(const char* how, const char* argument) {
  if (strcmp(how, "file") == 0) return mapple_register_file(argument);
  if (strcmp(how, "source") == 0) return mapple_register_source(argument);
  return strcmp(how, "flag") == 0 ? mapple_register() : 0;
}

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  printf("mapple %s\n", mapple_version());
  if (register_mapple(argv[1], argv[2]) != 0) {
    printf("register failed: %s", mapple_last_error());
    return 3;
  }
  reloads = argv + 3;
  preregister(TOP_ID, "top", top);
  preregister(STEP_ID, "step", step);
  legion_runtime_set_top_level_task_id(TOP_ID);
  return legion_runtime_start(argc, argv, false);
}
