"""The rule table for the checks that need facts from the source."""

from firebreak_ir import Rule

RULES = (
    Rule(
        "missing_trap_exit",
        "high",
        "A GenServer links to a process and does not trap exits.",
        "spawn_link, Task.start_link, Task.async and Process.link join two processes' fates. When the other one "
        "crashes, the server dies with its state, skips terminate/2, and spends a restart of its supervisor.",
        "Run the work with Task.Supervisor.async_nolink or spawn_monitor, or set Process.flag(:trap_exit, true) and "
        "handle the :EXIT message.",
    ),
    Rule(
        "start_link_in_callback",
        "medium",
        "A callback starts a process with no supervisor.",
        "The process is in no tree, so nothing restarts it. A callback for messages starts another at each message, "
        "or fails once the name is taken: that is medium. In init or handle_continue it runs once a start, and is low.",
        "List the process as a child, or start it with DynamicSupervisor.start_child.",
    ),
    Rule(
        "shutdown_exceeds_intensity_window",
        "low",
        "A child may take longer to stop than the restart window lasts.",
        "A supervisor does nothing else while it waits for a child to stop. With a shutdown longer than max_seconds, "
        "one slow stop outlasts the window, so the budget no longer means what it seems to.",
        "Shorten the child's shutdown, or lengthen max_seconds to cover it.",
    ),
    Rule(
        "dynamic_supervisor_registry_race",
        "info",
        "A Registry lookup and a start_child are not one step.",
        "Two callers can both find nothing and both start a child. One of them gets an :already_started error. A "
        "module that matches that error is not reported.",
        "Start first, under a :via name, and take the pid from {:error, {:already_started, pid}} too.",
    ),
    Rule(
        "lookup_or_create_race",
        "low",
        "A function looks a name up and then creates its process.",
        "Between the miss and the creation another caller can do the same. With Process.register the loser raises and "
        "its process stays behind, which is low. With a named start the loser gets an error, which is info. Code that "
        "unregisters the name in between is a swap, and is not reported.",
        "Give the name at the start, with name: or :via, and match {:error, {:already_started, pid}}.",
    ),
    Rule(
        "unhandled_port_exit",
        "low",
        "A server opens a port and does not watch for its end.",
        "The external program can end while its owner carries on as if it ran. A port that is watched with "
        "Port.monitor is not reported.",
        "Open the port with :exit_status and match {port, {:exit_status, code}}, or use Port.monitor.",
    ),
    Rule(
        "dynamic_supervisor_restart_blast",
        "low",
        "A DynamicSupervisor's restart ends all its children for good.",
        "Its children are started on demand and are in no child list, so it comes back empty. Their pids and names "
        "lead nowhere until something starts them again. It is low where they hold state, and info otherwise.",
        "Put a process that starts them again after it, under rest_for_one, or start each on first use.",
    ),
    Rule(
        "orphaned_stateful_process",
        "low",
        "Nothing supervises or starts a stateful process.",
        "The module is a GenServer, an Agent or a state machine, yet no child list, start call or config file names "
        "it. Calls to it fail, and if it is started by hand nothing restarts it.",
        "Add it to a supervisor's children, or delete it. A library's users may be the ones to start it.",
    ),
)
