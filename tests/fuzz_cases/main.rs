//! The fuzz targets' bodies, on seeded inputs.

mod c_calls;
mod profile;

#[test]
fn seeded_sequences_of_c_calls() {
    let (mut rng, mut checked) = (fastrand::Rng::with_seed(9), Vec::new());
    for _ in 0..450 {
        checked.extend(c_calls::run(&Vec::from_iter((0..600).map(|_| rng.u8(..)))));
    }
    for (name, _) in c_calls::VERBS {
        let count = checked.iter().filter(|&verb| verb == name).count();
        assert!(count >= 50, "the result of {name} was checked only {count} times");
    }
}

#[test]
fn seeded_profiles() {
    // Each family's example, with `#` for each of its numbers.
    let shapes = Vec::from_iter(reknit::Family::ALL.iter().map(|family| {
        let keys = family.example().split(',').map(|field| field.split('=').next().unwrap());
        Vec::from_iter(keys.map(|key| format!("{key}=#"))).join(",")
    }));
    const EXTRAS: [&str; 14] = [
        "",
        "",
        ",d=#",
        ",k=#",
        ",k=#,spare=#",
        ",groups=2",
        ",groups=2,local=#",
        ",alpha=#,field=16",
        ",layout=ceph",
        ",repair=compact",
        ",matrix=evenodd",
        ",repair=all",
        ",\u{7}=#",
        ",d=#,matrix=isal-vandermonde",
    ];
    let mut rng = fastrand::Rng::with_seed(10);
    for _ in 0..1500 {
        let template =
            [rng.choice(&shapes).unwrap().as_str(), rng.choice(EXTRAS).unwrap()].concat();
        let number = |rng: &mut fastrand::Rng| {
            if rng.u8(..) < 8 { usize::MAX - rng.usize(..2) } else { rng.usize(..8) }
        };
        let text: String = template
            .chars()
            .map(
                |letter| {
                    if letter == '#' { number(&mut rng).to_string() } else { letter.to_string() }
                },
            )
            .collect();
        profile::run(text.as_bytes());
    }
}
