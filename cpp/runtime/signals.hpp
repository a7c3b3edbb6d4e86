// Python runs its signal handlers between bytecodes, so never while it is stuck in a library.
#pragma once

#include <vector>

namespace upwind {

// Whether nobody handles or ignores the signal. Python knows only of the handlers that it has set.
bool has_default_action(int number);

// The signals must have handlers, which still get the first that arrives. A second one ends the
// process with status 128 + its number. This lasts until the handlers are replaced.
void exit_on_second_signal(const std::vector<int>& numbers);

}  // namespace upwind
