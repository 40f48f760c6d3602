// How an OSD cuts objects and shards into stripes, and calls the plugin for each.

#pragma once

#include "host.h"

namespace reknit_ceph {

// Returns every shard of an object of whole stripes.
Chunks write_object(Code code, unsigned chunk_len, Bytes object);
// `replies` are what the other OSDs sent, over all stripes.
Bytes read_object(Code code, unsigned chunk_len, Chunks replies);
Chunks rebuild_shards(Code code, unsigned chunk_len, Chunks replies, const Shards &wanted);

}  // namespace reknit_ceph
