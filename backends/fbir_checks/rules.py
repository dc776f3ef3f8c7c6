"""The rule table for the checks that any document allows."""

from firebreak_ir import Rule

RULES = (
    Rule(
        "one_for_all_blast_radius",
        "high",
        "One child's crash restarts many siblings.",
        "Under one_for_all, a restart of any child stops and starts all of them, so each loses its state and its "
        "callers wait. It is medium from 3 children and high from 6.",
        "Keep together only the children that cannot run without each other. Put the rest under one_for_one, or use "
        "rest_for_one where the dependency runs one way.",
    ),
    Rule(
        "supervisor_subtree_blast",
        "high",
        "A group restart rebuilds whole subtrees.",
        "one_for_all and rest_for_one treat a child supervisor like any child, so everything below it is stopped and "
        "started too. It is medium with one child supervisor and high with more.",
        "Use one_for_one if the subtrees do not depend on each other. Under rest_for_one, list the subtrees ahead of "
        "the children that crash most.",
    ),
    Rule(
        "default_restart_intensity",
        "info",
        "Many children share a budget of at most 3 restarts.",
        "The budget belongs to the supervisor, not to a child. With 5 or more children, one cause that crashes a few "
        "of them once each is enough to end them all.",
        "Choose max_restarts and max_seconds for the faults that you expect: `fbir budget --suggest` works them out.",
    ),
    Rule(
        "cross_tree_coupling",
        "high",
        "Callers in other subtrees depend on a process.",
        "A supervisor repairs its own subtree and tells nobody else. A synchronous caller elsewhere gets an exit or "
        ":noproc while the target is down; other callers lose messages or hold stale references. Synchronous calls "
        "are medium, and high from 3 callers. Other kinds are info, and low from 3.",
        "Let callers survive a failed call, or place them after the target under one rest_for_one supervisor, so that "
        "they restart with it.",
    ),
    Rule(
        "crash_cascade",
        "high",
        "A sibling's crash takes down a process that outsiders call.",
        "The target is healthy, but a group restart or a budget of 0 stops it along with a sibling, and its "
        "synchronous callers outside the subtree are hit. It is high when one crash is enough, else medium.",
        "Move the target out of the group, or ahead of the triggers under rest_for_one.",
    ),
    Rule(
        "cyclic_coupling",
        "medium",
        "Processes call each other synchronously in a cycle.",
        "If the calls cross, each process waits for the next until they time out, and each one's restart hits the "
        "others. The document does not say when calls happen, so there is no witness.",
        "Make one call in the cycle a cast, or move the shared state to a process that calls none of them.",
    ),
    Rule(
        "boot_order_dependency",
        "high",
        "A process calls one that starts after it.",
        "Children start one at a time, so a synchronous call in init to a later process fails, and the application "
        "does not boot (high). From handle_continue the call races with the rest of the boot (medium). A call "
        "that init makes on some paths only is low.",
        "List the target, or the subtree that holds it, ahead of the caller.",
    ),
    Rule(
        "boot_order_cycle",
        "high",
        "Processes need each other in order to start.",
        "Each calls the next synchronously in init, so no order of children boots.",
        "Take one call out of init, and have it retry until its target is up.",
    ),
    Rule(
        "lost_for_good",
        "high",
        "A process can be gone for ever while the application looks healthy.",
        "Nothing restarts a transient or temporary supervisor that gives up, because giving up is a clean exit, nor a "
        "temporary child that crashes or that a sibling's restart sweeps away. It is high for a transient supervisor "
        "and where synchronous callers depend on what is lost, else medium; children started at run time rank one or "
        "two steps lower. A temporary worker that nobody calls and no sibling can sweep away is by design.",
        "Make the child permanent. If it must not restart, give it a one_for_one supervisor of its own, and have "
        "callers cope with its absence.",
    ),
    Rule(
        "restart_storm",
        "high",
        "A failed restart empties the budgets above it at once.",
        "A process whose init calls a target that is gone cannot restart. OTP retries at once, and each try spends "
        "budget, so no max_restarts is large enough. It is high when the root gives up, else medium.",
        "Make the target permanent, or move the call out of init and retry it there.",
    ),
)
