// From Ceph's erasure-code profiles to Reknit's.

#pragma once

#include <string>

#include "ceph_abi.h"

namespace reknit_ceph {

// Returns the Reknit profile that stores the same bytes, and writes into `profile` the defaults
// that Ceph's clay would. Throws a Failure where there is no such profile.
std::string translate_profile(const std::string &plugin_name, Profile &profile);

// When to rebuild a chunk from parts of the helpers' chunks.
//
// From Ceph 20 on, a client's small read of a lost data chunk asks the plugin exactly what recovery
// asks, but stops the OSD if it is answered with parts. No client wants a parity chunk.
enum class CheapRepair { Never, Parity, Always };

// The default is never written into the profile, where it would outlive an upgrade to Ceph 20.
CheapRepair cheap_repair_of(const Profile &profile);

}  // namespace reknit_ceph
