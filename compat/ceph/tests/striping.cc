#include "striping.h"

#if CEPH_INTERFACE < 20

// Defined by the host program, which shares this code with the OSD. It aborts on any surprise.
namespace ECUtil {

struct stripe_info_t {
  uint64_t stripe_len;
  uint64_t chunk_len;
};

using namespace reknit_ceph;
int encode(const stripe_info_t &, Code &, Bytes &object, const Shards &wanted, Chunks *shards);
int decode(const stripe_info_t &, Code &, Chunks &replies, Bytes *object);
int decode(const stripe_info_t &, Code &, Chunks &replies, std::map<int, Bytes *> &rebuilt);

}  // namespace ECUtil

namespace reknit_ceph {

static ECUtil::stripe_info_t striping(const Code &code, unsigned chunk_len) {
  return {code->get_data_chunk_count() * chunk_len, chunk_len};
}

Chunks write_object(Code code, unsigned chunk_len, Bytes object) {
  Chunks shards;
  const Shards all = first_shards(code->get_chunk_count());
  EXPECT(ECUtil::encode(striping(code, chunk_len), code, object, all, &shards) == 0);
  return shards;
}

Bytes read_object(Code code, unsigned chunk_len, Chunks replies) {
  Bytes object;
  EXPECT(ECUtil::decode(striping(code, chunk_len), code, replies, &object) == 0);
  return object;
}

Chunks rebuild_shards(Code code, unsigned chunk_len, Chunks replies, const Shards &wanted) {
  Chunks rebuilt;
  std::map<int, Bytes *> outputs;
  for (const int shard : wanted) outputs[shard] = &rebuilt[shard];
  EXPECT(ECUtil::decode(striping(code, chunk_len), code, replies, outputs) == 0);
  return rebuilt;
}

}  // namespace reknit_ceph

#else

// The host program of Ceph 20 has only the code for optimized pools, so this stands in. The tests
// in a cluster meet the real one.
namespace reknit_ceph {

// For each stripe, the next `len` bytes of every reply.
static std::vector<Chunks> stripes_of(const Chunks &replies, unsigned len) {
  std::vector<Chunks> stripes(replies.begin()->second.length() / len);
  for (const auto &[shard, reply] : replies) {
    EXPECT(reply.length() == stripes.size() * len);
    for (size_t i = 0; i < stripes.size(); i++) stripes[i][shard].substr_of(reply, i * len, len);
  }
  return stripes;
}

Chunks write_object(Code code, unsigned chunk_len, Bytes object) {
  Chunks shards;
  for (const Chunks &stripe : stripes_of({{0, object}}, code->get_data_chunk_count() * chunk_len)) {
    for (const auto &[shard, chunk] : encode_all(code, stripe.at(0))) shards[shard].append(chunk);
  }
  return shards;
}

Bytes read_object(Code code, unsigned chunk_len, Chunks replies) {
  Bytes object;
  for (const Chunks &given : stripes_of(replies, chunk_len)) {
    EXPECT(code->decode_concat(first_shards(code->get_data_chunk_count()), given, &object) == 0);
  }
  return object;
}

Chunks rebuild_shards(Code code, unsigned chunk_len, Chunks replies, const Shards &wanted) {
  // An OSD keeps no plan, and asks again to learn how much of each stripe a reply has.
  Shards helpers;
  for (const auto &[helper, reply] : replies) helpers.insert(helper);
  Reads reads;
  EXPECT(code->minimum_to_decode(wanted, helpers, &reads) == 0);
  unsigned len = 0;
  for (const auto &[first, count] : reads.begin()->second) {
    len += count * (chunk_len / code->get_sub_chunk_count());
  }

  Chunks rebuilt;
  for (const Chunks &given : stripes_of(replies, len)) {
    Chunks decoded;
    EXPECT(code->decode(wanted, given, &decoded, chunk_len) == 0);
    for (const int shard : wanted) rebuilt[shard].append(decoded.at(shard));
  }
  return rebuilt;
}

}  // namespace reknit_ceph

#endif
