// What keeps a daemon alive around the plugin: no exceptions, no strange interface, no work twice.

#include <atomic>
#include <future>
#include <sstream>
#include <thread>

#include "../src/failure.h"
#include "../src/interface_check.h"
#include "../src/once.h"
#include "host.h"

namespace reknit_ceph {

CASE(no_exception_reaches_ceph) {
  std::ostringstream reason;
  EXPECT(guarded(&reason, []() -> int { throw 7; }) == -EIO);
  EXPECT(reason.str().find("unknown type") != std::string::npos);
  EXPECT(guarded(&reason, []() -> int { throw std::bad_alloc(); }) == -ENOMEM);

  struct : std::streambuf {
  } takes_nothing;
  std::ostream throwing(&takes_nothing);
  throwing.exceptions(std::ios::badbit);
  Code code;
  EXPECT(try_load("reknit", "k=1", &code, &throwing) == -EINVAL && throwing.bad());
}

CASE(another_interface_is_refused) {
  const Code jerasure = load("jerasure", "technique=reed_sol_van");
  check_virtual_functions(jerasure.get());

  // As if a release had put a function ahead of one of ours, which then moves down. The destructor
  // takes the first two entries.
  constexpr int END = 2 + (CEPH_INTERFACE >= 20 ? 28 : 16);
  const void *const *entries = *reinterpret_cast<const void *const *const *>(jerasure.get());
  for (int moved = 2; moved < END; moved++) {
    std::vector<const void *> changed(entries, entries + END);
    changed.insert(changed.begin() + moved, entries[END]);
    const void *const instance = changed.data();
    std::ostringstream reason;
    working_on("entry " + std::to_string(moved));
    EXPECT(guarded(&reason, [&] { return check_virtual_functions(&instance), 0; }) == -ENOEXEC);
    EXPECT(reason.str().find("another plugin interface") != std::string::npos);
  }
}

CASE(racing_threads_make_a_value_once) {
  Once<int> once;
  std::ostringstream reason;
  EXPECT(guarded(&reason, [&] { return once.get([]() -> int { throw Failure("no"); }); }) < 0);

  std::atomic<int> made = 0;
  const auto make = [&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    return ++made;
  };
  std::vector<std::future<int>> threads(8);
  for (auto &thread : threads) {
    thread = std::async(std::launch::async, [&] { return once.get(make); });
  }
  for (auto &thread : threads) EXPECT(thread.get() == 1);
}

}  // namespace reknit_ceph
