//! `compare`, and what `explain` says of each family.

use serde_json::{Value, json};

use crate::sandbox::{Run, Sandbox};
use crate::{CLEAN, PROFILES, USAGE};

fn compare(words: &str) -> Value {
    Sandbox::new().run(&format!("compare --json {words}")).expect(CLEAN).json()
}

fn row<'a>(report: &'a Value, start: &str) -> &'a Value {
    let mut rows = report["codes"].as_array().unwrap().iter();
    rows.find(|row| row["profile"].as_str().unwrap().starts_with(start)).unwrap()
}

#[test]
fn compare_has_the_known_figures() {
    let report = compare("10+4 --latency 1ms --bandwidth 1MiB/s");
    for (family, traffic, reads) in
        [("rs", 10.0, 10.0), ("clay", 3.25, 286.0), ("less", 4.64, 13.0)]
    {
        let figure = |key| row(&report, family)[key].as_f64().unwrap();
        assert_eq!((figure("storage_overhead"), figure("tolerated_losses")), (1.4, 4.0));
        assert!((figure("repair_traffic") - traffic).abs() < 0.01, "{family}");
        assert!((figure("reads") - reads).abs() < 0.5, "{family}");
        assert!((figure("repair_seconds") - (traffic + reads / 1000.0)).abs() < 0.01, "{family}");
    }
    assert_eq!(row(&report, "lrc")["tolerated_losses"], 4);
    assert_eq!(report["absent"][0]["family"], "zigzag");
    assert!(report["codes"].to_string().contains("local="));
    assert!(compare("4+2")["codes"].to_string().contains("repair=compact"));
}

#[test]
fn the_recommendation_follows_the_device() {
    for (words, family) in [
        ("6+3 --device hdd --shard-size 64K", "rs"),
        ("6+3 --device hdd --shard-size 16M", "less"),
        ("6+3 --device network --shard-size 1G", "clay"),
    ] {
        let best = &compare(words)["recommended"];
        assert!(best.as_str().unwrap().starts_with(family), "{words}: {best}");
    }
    let sandbox = Sandbox::new();
    sandbox
        .run("compare 2+1 --device hdd")
        .expect(CLEAN)
        .says("8.0 ms")
        .says("Recommended: rs:k=2,m=1");
    for mistake in [
        "ten",
        "0+4",
        "300+4",
        "4+2 --latency fast",
        "4+2 --bandwidth 0",
        "4+2 --in-flight 0",
        "4+2 --losses 0",
        "4+2 --losses 3",
    ] {
        sandbox.run(&format!("compare {mistake}")).expect(USAGE);
    }
}

#[test]
fn compare_takes_a_shape_as_the_keys_of_any_profile() {
    let (sandbox, expected) = (Sandbox::new(), compare("4+3"));
    let run = |typed| Run::of(sandbox.command("compare --json").arg(typed));
    for typed in [
        "k=4,m=3",
        " M = 3; K = 4, ",
        "\"k=4 m=3\"",
        "k=4,m=3,d=5",
        "k=4,m=1,groups=2",
        "clay:k=4,m=3",
        "plugin=isa k=4 m=3",
    ] {
        assert_eq!(run(typed).expect(CLEAN).json(), expected, "{typed}");
    }
    run("k=0,m=3").expect(USAGE).says("k must be from 1");
    run("k=4").expect(USAGE).says("is no shape");
}

#[test]
fn compare_says_which_assumption_would_change_its_advice() {
    let sandbox = Sandbox::new();
    let words = |flags| {
        let text = sandbox.run(&format!("compare 10+4 {flags}")).expect(CLEAN).text();
        Vec::from_iter(text.split_whitespace()).join(" ")
    };
    assert!(words("--device hdd").contains("With --losses=3, take lrc:k=10,m=2,groups=2 instead"));
    assert!(words("--shard-size 4M").contains("With --in-flight=16, take clay:k=10,m=4 instead"));
}

/// The cells of a page's table of which code to take.
fn advice_in(page: &str) -> Vec<Vec<&str>> {
    let lines = page.lines().skip_while(|line| !line.ends_with("| `reknit compare 10+4` with |"));
    let rows = lines.skip(2).take_while(|line| line.starts_with('|'));
    rows.map(|row| row.trim_matches('|').split('|').map(str::trim).collect()).collect()
}

#[test]
fn the_readme_and_the_docs_give_the_advice_of_compare() {
    let table = advice_in(include_str!("../../docs/codes.md"));
    assert_eq!(table, advice_in(include_str!("../../README.md")));
    assert_eq!(table.len(), 4);
    for cells in table {
        let [_, profile, cost, cases] = cells[..] else { panic!("{cells:?}") };
        let code = reknit::Code::new(profile.trim_matches('`')).unwrap();
        assert!(cases.starts_with('`'), "{cases}");
        for flags in cases.split('`').skip(1).step_by(2) {
            let report = compare(&format!("10+4 {flags}"));
            assert_eq!(report["recommended"], code.profile(), "{flags}");
            let figure = |key| row(&report, code.profile())[key].as_f64().unwrap();
            let traffic = (figure("repair_traffic") * 100.0).round() / 100.0;
            assert!(cost.starts_with(&format!("{traffic} shards")), "{cost}: {traffic}");
            assert!(cost.contains(&format!("in {:.0} reads", figure("reads"))), "{cost}");
        }
    }
}

#[test]
fn explain_tells_what_sets_a_family_apart() {
    let sandbox = Sandbox::new();
    let explain = |profile| sandbox.run(&format!("explain {profile}")).expect(CLEAN);
    explain("less:k=10,m=4").says("4.00 to 4.75 shards, from 13 helpers");
    explain("lrc:k=12,m=2,groups=2,layout=data")
        .says("any 3 of the 16 shards may be lost, and some sets of 4")
        .says("6.00 shards, from 6 helpers, rebuild a data shard")
        .says("6.00 to 12.00 shards, from 6 to 12 helpers, rebuild a parity");
    explain("lrc:k=4,m=2,groups=2,layout=ceph").says("in shards 0, 1, 4, 5");
    explain("lrc:k=12,m=2,groups=2 --lost 0,1,8,9");
    assert!(!explain("clay:k=4,m=2").text().contains("some sets"));
}

#[test]
fn tables_and_pictures_fit_80_columns() {
    let sandbox = Sandbox::new();
    let long = "layered:n=5,w=2,gamma=1,groups=2,k=6";
    let others = ["rs:k=200,m=50 --shard-size 1048570", "clay:k=100,m=2"];
    let explained = PROFILES.iter().chain(&others).map(|profile| format!("explain {profile}"));
    for words in explained.chain([format!("bench {long}"), "compare 6+4".into(), "--help".into()]) {
        let text = sandbox.run(&words).expect(CLEAN).text();
        assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    }
}

#[test]
fn lists_and_sizes_are_read_as_people_type_them() {
    let sandbox = Sandbox::new();
    let explain =
        |flag, typed| Run::of(sandbox.command("explain --json rs:k=4,m=4").args([flag, typed]));
    for (typed, lost) in
        [("3, 4", json!([3, 4])), ("3-5", json!([3, 4, 5])), ("7 0 - 1,", json!([0, 1, 7]))]
    {
        assert_eq!(explain("--lost", typed).expect(CLEAN).json()["repair"]["lost"], lost);
    }
    for typed in ["5-3", "0-99999999999", "one", ""] {
        explain("--lost", typed).expect(USAGE).says("such as 3");
    }
    for typed in ["4\u{a0}KiB", "4\u{202f}K\u{a0}"] {
        assert_eq!(
            explain("--shard-size", typed).expect(CLEAN).json()["repair"]["shard_bytes"],
            4096
        );
    }
}
