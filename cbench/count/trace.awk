# Completes the lines of an AArch64 count, which come mixed with qemu's `-d in_asm,exec,nochain`.
# That lists the instructions of each block once, and then names the block whenever it runs.

function address(text) {
    sub(/^(0x)?0*/, "", text)
    sub(/:$/, "", text)
    return text
}

/^IN:/ { block = ""; next }

/^0x[0-9a-f]+:/ {
    if (block == "") {
        block = address($1)
        vector[block] = scalar[block] = prefetch[block] = 0
    }
    # Bits 27 and 26 are set in all that use vector registers, loads and stores included.
    if ($2 ~ /^.[c-f]/) vector[block]++
    else if ($3 ~ /^prfu?m$/) prefetch[block]++
    else scalar[block]++
    next
}

/^Trace / {
    if ($NF == "counter_start") {
        counting = 1
        vectors = scalars = prefetches = 0
    } else if ($NF == "counter_stop" && counting) {
        counting = 0
        counts = counts " " vectors " " scalars " " prefetches
    } else if (counting) {
        split($4, fields, "/")
        block = address(fields[2])
        vectors += vector[block]
        scalars += scalar[block]
        prefetches += prefetch[block]
    }
    next
}

/^neon / { print $0 counts; counts = ""; next }

!/^-*$/ { print >"/dev/stderr" }
