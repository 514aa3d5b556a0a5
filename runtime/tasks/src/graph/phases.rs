//! The steps of the barrier schedule.

use super::Shape;

/// For each unit, the phase in which the barrier schedule runs it; messages get none.
///
/// Program order is cut into segments at each new stage and after each round of messages. Within a
/// segment, a task's phase follows those of its predecessors. No task that waits for a message moves
/// ahead of the tasks declared before that message, so ranks cannot wait for each other in a circle.
pub(crate) fn barrier_phases(shape: &Shape) -> Vec<Option<u32>> {
    let units = &shape.units;
    let mut phases: Vec<Option<u32>> = Vec::with_capacity(units.len());
    let (mut first_phase, mut phase_count) = (0, 0);
    let mut segment_start = 0;
    let mut previous_task: Option<usize> = None;
    for (index, unit) in units.iter().enumerate() {
        if unit.is_message() {
            phases.push(None);
            continue;
        }
        let predecessors = shape.predecessors.get(index as u32);
        let moves_on = previous_task.is_some_and(|previous| {
            let after_messages = previous + 1 < index;
            units[previous].stage != unit.stage
                || after_messages && units[previous].kind != unit.kind
        });
        let awaits_new_message = predecessors.iter().any(|&earlier| {
            earlier as usize >= segment_start && units[earlier as usize].is_message()
        });
        if moves_on || awaits_new_message {
            (segment_start, first_phase) = (index, phase_count);
        }
        let earlier_phases = predecessors
            .iter()
            .filter_map(|&earlier| phases[earlier as usize]);
        let phase = earlier_phases.fold(first_phase, |phase, earlier| phase.max(earlier + 1));
        phase_count = phase_count.max(phase + 1);
        phases.push(Some(phase));
        previous_task = Some(index);
    }
    phases
}
