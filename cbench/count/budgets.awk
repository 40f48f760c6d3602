# Compares counts, the second file, with the record, the first.

# The room is for another C library, whose memcpy and memset differ, and for other addresses.
function budget(recorded) { return int(recorded * 1.04) + 24 }

{ cell = $1 " " $2 " " $3 " " $4 " " $5 }

NR == FNR {
    for (field = 6; field <= 8; field++) {
        if (FNR == 1) kind[field] = $field
        else record[cell, field] = $field
    }
    next
}

!((cell, 6) in record) {
    print cell ": not recorded"
    failed = 1
    next
}

{
    cells++
    for (field = 6; field <= 8; field++) {
        if ($field <= budget(record[cell, field])) continue
        print cell ": " $field " " kind[field] " instructions, but the budget is " budget(record[cell, field])
        failed = 1
    }
}

END {
    if (failed) print "If that is meant, run `.ci/count record` and commit the new counts."
    else print cells + 0 " cells are within their budgets."
    exit failed || !cells
}
