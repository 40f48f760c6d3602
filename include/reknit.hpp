// Reknit for C++17: reknit.h with owning handles, spans and vectors. It adds no logic, and reknit.h
// documents each call.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// A call that can fail returns a Result. Either test it, or take its value(), which throws:
//
//     reknit::Code code = reknit::Code::create("clay:k=10,m=4").value();
//     if (auto done = code.encode_shards(reknit::outputs(shards)); !done) log(done.error().what());
//
// With -fno-exceptions, value() prints the error and aborts instead.

#ifndef REKNIT_HPP
#define REKNIT_HPP

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "reknit.h"

namespace reknit {

inline std::string_view version() noexcept { return reknit_version(); }
inline std::string_view kernel_name() noexcept { return reknit_kernel_name(); }
inline std::string_view status_name(int status) noexcept { return reknit_status_name(status); }

// ---- Errors ----

// what() names the cause and the values.
class Error : public std::runtime_error {
public:
    Error(int status, const char *message) : std::runtime_error(message), status_(status) {}

    // One of REKNIT_ERROR_*.
    int status() const noexcept { return status_; }

private:
    int status_;
};

// A value or an Error.
template <class T>
class [[nodiscard]] Result {
public:
    Result(T value) : state_(std::move(value)) {}
    Result(Error error) : state_(std::move(error)) {}

    explicit operator bool() const noexcept { return state_.index() == 0; }
    // REKNIT_OK, or one of REKNIT_ERROR_*.
    int status() const noexcept { return *this ? REKNIT_OK : error().status(); }
    // Only for a result that is false.
    const Error &error() const { return std::get<Error>(state_); }

    T &value() & { return check(), std::get<T>(state_); }
    const T &value() const & { return check(), std::get<T>(state_); }
    T value() && { return std::move(value()); }

private:
    void check() const {
        if (*this) return;
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
        throw error();
#else
        std::fprintf(stderr, "reknit: %s\n", error().what());
        std::abort();
#endif
    }

    std::variant<T, Error> state_;
};

// The result of a call that gives no value.
using Status = Result<std::monostate>;

// ---- Buffers ----

namespace detail {

template <class Container>
using Item = std::remove_pointer_t<decltype(std::data(std::declval<Container &>()))>;

template <class T, class... Ones>
constexpr bool is_one_of = (std::is_same_v<std::remove_const_t<T>, Ones> || ...);

template <class T>
constexpr bool is_byte = is_one_of<T, char, unsigned char, std::byte>;

template <class From, class To>
constexpr bool can_be_viewed_as =
    (std::is_const_v<To> || !std::is_const_v<From>) &&
    (is_one_of<From, std::remove_const_t<To>> || (is_byte<From> && is_byte<To>));

}  // namespace detail

// Borrows the items of a vector, an array, a string, a std::span or a braced list. All kinds of
// byte count as the same.
template <class T>
class Span {
public:
    constexpr Span() noexcept = default;
    constexpr Span(T *data, size_t size) noexcept : data_(data), size_(size) {}

    template <class Container,
              class = std::enable_if_t<detail::can_be_viewed_as<detail::Item<Container>, T>>>
    Span(Container &&items) noexcept
        : Span(reinterpret_cast<T *>(std::data(items)), std::size(items)) {}

    // The list lasts only until the end of the statement.
    constexpr Span(std::initializer_list<std::remove_const_t<T>> items) noexcept
        : Span(items.begin(), items.size()) {}

    constexpr T *data() const noexcept { return data_; }
    constexpr size_t size() const noexcept { return size_; }

private:
    T *data_ = nullptr;
    size_t size_ = 0;
};

using Bytes = Span<const uint8_t>;
using MutableBytes = Span<uint8_t>;
using Indices = Span<const size_t>;

// In a list of buffers, {} stands for one that is absent or not wanted.
using Input = reknit_input;
using Output = reknit_output;
using Inputs = Span<const Input>;
using Outputs = Span<const Output>;

using Read = reknit_read;
using Cost = reknit_cost;

// An empty buffer counts as absent.
inline Input input(Bytes bytes) noexcept {
    return bytes.size() ? Input{bytes.data(), bytes.size()} : Input{};
}

inline Output output(MutableBytes bytes) noexcept {
    return bytes.size() ? Output{bytes.data(), bytes.size()} : Output{};
}

// Lists some buffers, such as a vector of vectors. Keep the list to spare later calls the work.
template <class Buffers>
std::vector<Input> inputs(const Buffers &buffers) {
    std::vector<Input> list;
    for (const auto &buffer : buffers) list.push_back(input(buffer));
    return list;
}

template <class Buffers>
std::vector<Output> outputs(Buffers &buffers) {
    std::vector<Output> list;
    for (auto &buffer : buffers) list.push_back(output(buffer));
    return list;
}

// ---- Handles ----

namespace detail {

template <class T>
Result<T> result(int status, T value) {
    if (status != REKNIT_OK) return Error(status, reknit_last_error());
    return Result<T>(std::move(value));
}

inline Status status(int status) { return result(status, std::monostate()); }

// Calls a function whose last argument is the place for a Raw.
template <class T, class Raw = T, class Function, class... Arguments>
Result<T> get(Function function, Arguments... arguments) {
    Raw raw{};
    int status = function(arguments..., &raw);
    return result(status, T(raw));
}

// Calls a function whose last argument is the place for a new handle.
template <class Owner, class Function, class... Arguments>
Result<Owner> make(Function function, Arguments... arguments) {
    return get<Owner, typename Owner::pointer>(function, arguments...);
}

// Calls a function whose last arguments are an array, its capacity and the place for a count.
template <class T, class Function, class... Arguments>
Result<std::vector<T>> list(Function function, Arguments... arguments) {
    size_t count = 0;
    int status = function(arguments..., nullptr, 0, &count);
    std::vector<T> items(count);
    if (status == REKNIT_OK) status = function(arguments..., items.data(), items.size(), &count);
    return result(status, std::move(items));
}

// Calls a function that takes one count for two lists, and so cannot see that they differ.
template <class Function, class Raw>
Status by_shard(Function function, Raw *raw, Inputs in, Outputs out, const reknit_pool *pool) {
    if (in.size() == out.size())
        return status(function(raw, in.data(), out.data(), in.size(), pool));
    std::string message = "both lists need an entry for each shard, but they have " +
                          std::to_string(in.size()) + " and " + std::to_string(out.size());
    return Error(REKNIT_ERROR_WRONG_COUNT, message.c_str());
}

// C would see only the part before a NUL, so that becomes a character that no profile may hold.
inline std::string c_profile(std::string_view profile) {
    std::string text(profile);
    std::replace(text.begin(), text.end(), '\0', '\1');
    return text;
}

// Frees its C handle. It can be moved but not copied, and is empty by default.
template <class Raw, void (*Free)(Raw *)>
class Handle {
public:
    using pointer = Raw *;

    Handle() noexcept = default;
    // Takes over a handle from C.
    explicit Handle(Raw *raw) noexcept : raw_(raw) {}

    explicit operator bool() const noexcept { return raw_ != nullptr; }
    Raw *get() const noexcept { return raw_.get(); }
    [[nodiscard]] Raw *release() noexcept { return raw_.release(); }

private:
    struct Deleter {
        void operator()(Raw *raw) const noexcept { Free(raw); }
    };

    std::unique_ptr<Raw, Deleter> raw_;
};

}  // namespace detail

// With an empty pool, which is the default, a call stays on the calling thread.
class Pool : public detail::Handle<reknit_pool, reknit_pool_free> {
public:
    using Handle::Handle;

    static Result<Pool> create(size_t threads) {
        return detail::make<Pool>(reknit_pool_new, threads);
    }
};

class Plan : public detail::Handle<reknit_plan, reknit_plan_free> {
public:
    using Handle::Handle;

    Result<std::vector<size_t>> lost() const {
        return detail::list<size_t>(reknit_plan_lost, get());
    }
    Result<std::vector<Read>> reads(size_t shard_len) const {
        return detail::list<Read>(reknit_plan_reads, get(), shard_len);
    }
    Result<Cost> cost(size_t shard_len) const {
        return detail::get<Cost>(reknit_plan_cost, get(), shard_len);
    }
    Result<Plan> partial(Indices group) const {
        return detail::make<Plan>(reknit_plan_partial, get(), group.data(), group.size());
    }

    Status repair_pieces(size_t shard_len, Inputs pieces, Outputs rebuilt,
                         const Pool &pool = {}) const {
        return detail::status(reknit_repair_pieces(get(), shard_len, pieces.data(), pieces.size(),
                                                   rebuilt.data(), rebuilt.size(), pool.get()));
    }
    Status repair(Inputs helpers, Outputs rebuilt, const Pool &pool = {}) const {
        return detail::by_shard(reknit_repair, get(), helpers, rebuilt, pool.get());
    }
    Status accumulate(Inputs helpers, Outputs rebuilt, const Pool &pool = {}) const {
        return detail::by_shard(reknit_accumulate, get(), helpers, rebuilt, pool.get());
    }
};

class RangePlan : public detail::Handle<reknit_range_plan, reknit_range_plan_free> {
public:
    using Handle::Handle;

    Result<std::vector<Read>> reads() const {
        return detail::list<Read>(reknit_range_plan_reads, get());
    }
    Result<Cost> cost() const { return detail::get<Cost>(reknit_range_plan_cost, get()); }

    Status recover(Inputs helpers, MutableBytes range) const {
        return detail::status(
            reknit_recover_range(get(), helpers.data(), helpers.size(), output(range)));
    }
};

class ObjectPlan : public detail::Handle<reknit_object_plan, reknit_object_plan_free> {
public:
    using Handle::Handle;

    Result<std::vector<Read>> reads() const {
        return detail::list<Read>(reknit_object_plan_reads, get());
    }
    Result<Cost> cost() const { return detail::get<Cost>(reknit_object_plan_cost, get()); }

    Status read(Inputs pieces, MutableBytes range) const {
        return detail::status(
            reknit_read_object(get(), pieces.data(), pieces.size(), output(range)));
    }
};

class Code : public detail::Handle<reknit_code, reknit_code_free> {
public:
    using Handle::Handle;

    static Result<Code> create(std::string_view profile) {
        return detail::make<Code>(reknit_code_new, detail::c_profile(profile).c_str());
    }

    // The text lasts as long as the code.
    std::string_view profile() const noexcept { return reknit_code_profile(get()); }
    size_t shards() const noexcept { return reknit_code_shards(get()); }
    size_t needed_shards() const noexcept { return reknit_code_needed_shards(get()); }
    size_t sub_chunks() const noexcept { return reknit_code_sub_chunks(get()); }
    size_t data_sub_chunks(size_t shard) const noexcept {
        return reknit_code_data_sub_chunks(get(), shard);
    }
    size_t shard_len(size_t object_len) const noexcept {
        return reknit_code_shard_len(get(), object_len);
    }
    size_t cache_limit() const noexcept { return reknit_code_cache_limit(get()); }
    Status set_cache_limit(size_t bytes) const {
        return detail::status(reknit_code_set_cache_limit(get(), bytes));
    }

    Status split(Bytes object, Outputs stripe) const {
        return detail::status(reknit_split(get(), input(object), stripe.data(), stripe.size()));
    }
    Status join(Inputs have, MutableBytes object) const {
        return detail::status(reknit_join(get(), have.data(), have.size(), output(object)));
    }

    Status encode(Inputs data, Outputs parity, const Pool &pool = {}) const {
        return detail::status(reknit_encode(get(), data.data(), data.size(), parity.data(),
                                            parity.size(), pool.get()));
    }
    Status encode_shards(Outputs stripe, const Pool &pool = {}) const {
        return detail::status(
            reknit_encode_shards(get(), stripe.data(), stripe.size(), pool.get()));
    }
    Status encode_checksummed(Outputs stripe, size_t block_len, Span<uint32_t> checksums,
                              const Pool &pool = {}) const {
        return detail::status(reknit_encode_checksummed(get(), stripe.data(), stripe.size(),
                                                        block_len, checksums.data(),
                                                        checksums.size(), pool.get()));
    }
    Status decode(Inputs have, Outputs want, const Pool &pool = {}) const {
        return detail::by_shard(reknit_decode, get(), have, want, pool.get());
    }
    Status reconstruct(Outputs stripe, Indices lost, const Pool &pool = {}) const {
        return detail::status(reknit_reconstruct(get(), stripe.data(), stripe.size(), lost.data(),
                                                 lost.size(), pool.get()));
    }

    Result<Plan> plan_repair(Indices lost, Indices available) const {
        return detail::make<Plan>(reknit_plan_repair, get(), lost.data(), lost.size(),
                                  available.data(), available.size());
    }
    Result<Plan> plan_repair_with_least_read(Indices lost, Indices available, size_t shard_len,
                                             size_t least_read) const {
        return detail::make<Plan>(reknit_plan_repair_with_least_read, get(), lost.data(),
                                  lost.size(), available.data(), available.size(), shard_len,
                                  least_read);
    }
    Result<RangePlan> plan_range(size_t lost, size_t offset, size_t len, size_t shard_len,
                                 Indices available) const {
        return detail::make<RangePlan>(reknit_plan_range, get(), lost, offset, len, shard_len,
                                       available.data(), available.size());
    }
    Result<ObjectPlan> plan_object_range(size_t offset, size_t len, size_t shard_len,
                                         Indices available) const {
        return detail::make<ObjectPlan>(reknit_plan_object_range, get(), offset, len, shard_len,
                                        available.data(), available.size());
    }

    Status verify(Inputs have, const Pool &pool = {}) const {
        return detail::status(reknit_verify(get(), have.data(), have.size(), pool.get()));
    }
    Result<size_t> locate(Inputs have) const {
        return detail::get<size_t>(reknit_locate, get(), have.data(), have.size());
    }
    // Gives a flag for each shard, which is 1 if it was changed.
    Result<std::vector<uint8_t>> correct(Outputs stripe, const Pool &pool = {}) const {
        std::vector<uint8_t> changed(shards());
        int status =
            reknit_correct(get(), stripe.data(), stripe.size(), changed.data(), pool.get());
        return detail::result(status, std::move(changed));
    }
    Result<std::vector<uint8_t>> correct_within(Outputs stripe, uint64_t &budget,
                                                const Pool &pool = {}) const {
        std::vector<uint8_t> changed(shards());
        int status = reknit_correct_within(get(), stripe.data(), stripe.size(), changed.data(),
                                           &budget, pool.get());
        return detail::result(status, std::move(changed));
    }
    Status fill_gaps(Outputs stripe, Span<const Read> gaps) const {
        return detail::status(
            reknit_fill_gaps(get(), stripe.data(), stripe.size(), gaps.data(), gaps.size()));
    }

    Status update(size_t shard, size_t offset, Bytes delta, Outputs parity) const {
        return detail::status(
            reknit_update(get(), shard, offset, input(delta), parity.data(), parity.size()));
    }
    Result<std::vector<Read>> update_ranges(size_t shard, size_t offset, size_t len,
                                            size_t shard_len) const {
        return detail::list<Read>(reknit_update_ranges, get(), shard, offset, len, shard_len);
    }
    Status update_pieces(size_t shard, size_t offset, Bytes delta, size_t shard_len,
                         Outputs pieces) const {
        return detail::status(reknit_update_pieces(get(), shard, offset, input(delta), shard_len,
                                                   pieces.data(), pieces.size()));
    }
};

class Striping : public detail::Handle<reknit_striping, reknit_striping_free> {
public:
    using Handle::Handle;

    // `tail` is one of REKNIT_TAIL_*.
    static Result<Striping> create(const Code &code, size_t stripe_len, size_t align, int tail) {
        return detail::make<Striping>(reknit_striping_new, code.get(), stripe_len, align, tail);
    }

    size_t shard_len(size_t object_len, size_t shard) const noexcept {
        return reknit_striping_shard_len(get(), object_len, shard);
    }

    Status encode_object(Bytes object, Outputs stored, size_t block_len = 0,
                         Span<uint32_t> checksums = {}, const Pool &pool = {}) const {
        return detail::status(reknit_encode_object(get(), input(object), stored.data(),
                                                   stored.size(), block_len, checksums.data(),
                                                   checksums.size(), pool.get()));
    }
    Result<ObjectPlan> plan_range(size_t object_len, size_t offset, size_t len,
                                  Indices available) const {
        return detail::make<ObjectPlan>(reknit_plan_striped_range, get(), object_len, offset, len,
                                        available.data(), available.size());
    }
    Result<ObjectPlan> plan_shard(size_t object_len, size_t shard, size_t offset, size_t len,
                                  Indices available) const {
        return detail::make<ObjectPlan>(reknit_plan_striped_shard, get(), object_len, shard, offset,
                                        len, available.data(), available.size());
    }
};

// ---- Calls that need no handle ----

// `figure` is one of REKNIT_FIGURE_*.
inline Result<double> profile_figure(std::string_view profile, int figure) {
    return detail::get<double>(reknit_profile_figure, detail::c_profile(profile).c_str(), figure);
}

inline uint32_t crc32c(uint32_t crc, Bytes bytes) noexcept {
    return reknit_crc32c(crc, input(bytes));
}

inline uint32_t crc32c_combine(uint32_t first, uint32_t second, uint64_t second_len) noexcept {
    return reknit_crc32c_combine(first, second, second_len);
}

}  // namespace reknit

#endif
