#!/bin/bash
# Measures the `reknit` command on real files. docs/performance.md has the results.
#
#   cargo build --release && benches/cli.sh [PART...]
#
# A part is `uncached`, `objects`, `backup`, `hopeless`, or a file size in megabytes; the default leaves out
# `backup`, which takes minutes. FILES sets how many files that has.
# It needs GNU time and strace, and room in $TMPDIR for four times the largest size. Set REKNIT,
# PROFILE or ROUNDS to measure another binary or code, or more rounds.
set -euo pipefail
export LC_ALL=C

reknit=$(realpath "${REKNIT:-target/release/reknit}")
profile=${PROFILE:-clay:k=10,m=4}
rounds=${ROUNDS:-3}
(($#)) || set -- 200 1000 uncached objects hopeless

work=$(mktemp -d)
in_memory=$(mktemp -d -p /dev/shm)
trap 'rm -rf "$work" "$in_memory"' EXIT
cd "$work"

# measure NAME COMMAND...: adds the seconds to NAME.time and the peak KiB to NAME.memory.
measure() {
    local name=$1 start
    shift
    sync --file-system .
    start=$EPOCHREALTIME
    command time --format %M --append --output "$name.memory" "$@" >/dev/null
    awk "BEGIN { print $EPOCHREALTIME - $start }" >>"$name.time"
}

median() {
    sort -g | awk '{ value[NR] = $1 } END { print value[int((NR + 1) / 2)] }'
}

# show NAME...: the median time and the peak memory of each.
show() {
    for name; do
        printf '  %-14s %7.3f s %5d MiB\n' "$name" "$(median <"$name.time")" \
            $(($(sort -n "$name.memory" | tail -n 1) / 1024))
    done
}

# field NAME: the first whole number with that key in the JSON on standard input.
field() {
    grep -o "\"$1\":[0-9]*" | awk -F: 'NR == 1 { print $2 }'
}

one_file() {
    local megabytes=$1
    head -c "${megabytes}MB" /dev/urandom >file
    shard_bytes=$("$reknit" encode --json --code "$profile" --out shards file | field shard_bytes)
    stored=$(du --bytes --total shards/* | awk 'END { print $1 }')

    # The two take turns, so that both meet the same disk.
    for ((round = 0; round < rounds; round++)); do
        rm -r shards
        measure write dd if=/dev/zero of=plain bs=1M count="$stored" iflag=count_bytes \
            conv=fsync status=none
        rm plain
        measure encode "$reknit" encode --code "$profile" --out shards file
    done

    shards=(shards/*)
    for ((round = 0; round < rounds; round++)); do
        measure verify "$reknit" verify shards
        measure decode "$reknit" decode --out back shards
        cmp file back
        rm back "${shards[3]}"
        measure repair "$reknit" repair shards
    done

    mv "${shards[3]}" lost
    strace --follow-forks --output calls --trace read,pread64,readv,preadv,preadv2 \
        "$reknit" repair shards >/dev/null
    cmp lost "${shards[3]}"
    counted=$(awk '$(NF - 1) == "=" { sum += $NF } END { printf "%.0f", sum }' calls)

    # The plan's reads are taken for a shard with no container around it.
    explained=$("$reknit" explain --json "$profile" --lost 3)
    planned=$((megabytes * 1000000 * $(field bytes <<<"$explained") /
        $(field reed_solomon_bytes <<<"$explained")))

    echo "$megabytes MB, $profile, shards of $shard_bytes bytes, medians of $rounds"
    show write encode verify decode repair
    printf '  encode / write: %.2f\n' "$(paste encode.time write.time | awk '{ print $1 / $2 }' | median)"
    awk "BEGIN { printf \"  repair read %.0f bytes, %.4f of the plan's %.0f\n\", \
        $counted, $counted / $planned, $planned }"
}

# Clay's repairs of shards 0, 4, 8 and 13 read ranges of 256, 64, 16 and 4 KiB.
uncached() {
    local cases=(rs.13 clay.00 clay.04 clay.08 clay.13 less.13) case family shard
    head -c 600MiB /dev/urandom >file
    for family in rs clay less; do
        "$reknit" encode --quiet --code "$family:k=10,m=4" --out "$family" file
    done
    for ((round = 0; round < rounds; round++)); do
        for case in "${cases[@]}"; do
            family=${case%.*}
            mv "$family/file.${case#*.}.shard" lost
            for shard in "$family"/*; do
                dd if="$shard" iflag=nocache count=0 status=none
            done
            measure "$case" "$reknit" repair "$family"
            cmp lost "$family/file.${case#*.}.shard"
        done
    done
    echo "repair of one shard of 600 MiB at 10+4, with nothing cached, medians of $rounds"
    show "${cases[@]}"
}

# In memory, because on a disk this would time little but its syncs.
objects() (
    cd "$in_memory"
    for count in 1000 10000; do
        mkdir files
        head -c $((count * 1000)) /dev/urandom | split --bytes 1000 --suffix-length 5 - files/
        measure encode "$reknit" encode --code "$profile" --out shards files/*
        measure list "$reknit" list shards
        measure verify "$reknit" verify shards
        rm shards/*.03.shard
        measure repair "$reknit" repair shards
        echo "$count objects of 1000 bytes in one folder, in memory, $profile"
        show encode list verify repair
        rm -r ./*
    done
)

# A tree with a thousand files in each folder. The shards of 100,000 take 6 GB in memory, so this
# keeps them in $TMPDIR.
backup() {
    local count=${FILES:-100000} folder
    for ((folder = 0; folder < count / 1000; folder++)); do
        mkdir -p "tree/$folder"
        head -c 1000000 /dev/urandom | split --bytes 1000 --suffix-length 3 - "tree/$folder/"
    done
    measure encode "$reknit" encode --recursive --code "$profile" --out shards tree
    measure verify "$reknit" verify --json shards
    measure decode "$reknit" decode --all --out back shards
    diff --recursive tree back/tree
    echo "a tree of $count files of 1000 bytes, $profile"
    show encode verify decode
}

# One stripe, with noise in place of five of its blocks. `decode` must call it lost.
hopeless() {
    local code size shard
    for case in clay:k=10,m=4/10MiB clay:k=28,m=4/1792KiB; do
        code=${case%/*} size=${case#*/}
        head -c "$size" /dev/urandom >file
        "$reknit" encode --quiet --force --code "$code" --out shards file
        for shard in shards/file.0[0-4].shard; do
            dd if=/dev/urandom of="$shard" bs=4096 seek=1 count=$(($(stat -c %s "$shard") / 4096 - 1)) \
                conv=notrunc status=none
        done
        # shellcheck disable=SC2016 # The inner shell expands it.
        measure "$code" sh -c '"$0" decode --out back shards 2>/dev/null; [ $? = 3 ]' "$reknit"
    done
    echo "giving up on a hopeless stripe"
    show clay:k=10,m=4 clay:k=28,m=4
}

for part; do
    case $part in
    uncached) uncached ;;
    objects) objects ;;
    backup) backup ;;
    hopeless) hopeless ;;
    *) one_file "$part" ;;
    esac
    rm -rf ./*
done
