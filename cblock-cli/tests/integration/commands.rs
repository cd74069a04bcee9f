//! The commands and their flags, through the real binary.

use crate::common::Scratch;

fn with_people() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("demo --only-data --records 1500 --dir .").ok();
    scratch
}

#[test]
fn the_demo_runs_and_so_does_each_command_that_it_suggests() {
    let scratch = Scratch::new();
    let shown = scratch.run("demo --records 1000 --dir .").ok().stdout;
    assert!(
        shown.contains("Made up 1,000 records")
            && scratch.read("pairs.csv").starts_with("left,right,score,left_first_name")
    );
    let suggested: Vec<_> =
        shown.lines().filter_map(|line| line.strip_prefix("  cblock ")).collect();
    assert_eq!(suggested.len(), 5);
    for command in suggested {
        scratch.run(&command.replace("YOUR_FILE", "people")).ok();
    }
}

#[test]
fn pairs_with_no_model_equals_learning_first() {
    let scratch = with_people();
    scratch.run("learn people.csv -o m").ok();
    for flags in ["", "--top-k 2", "--top-k 1 --fields"] {
        let direct = scratch.run(&format!("pairs people.csv {flags}")).ok().stdout;
        assert!(
            direct.lines().count() > 500
                && direct == scratch.run(&format!("pairs people.csv -m m {flags}")).ok().stdout
        );
    }
    for flag in ["--method tree", "--seed 1", "--columns city"] {
        scratch.run(&format!("pairs people.csv -m m {flag}")).fails(&["cannot be used with"]);
    }
}

#[test]
fn fields_are_shown_in_the_order_of_the_file() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,Title,year,by\n1,Emma,1815,Austen\n2,Ulysses,1922,Joyce\n");
    scratch.write("known.csv", "left,right\n1,2\n");
    scratch.run("learn in.csv --rename by=author -o m").ok();
    let pairs = scratch.run("pairs in.csv -m m --fields").ok().stdout;
    assert!(pairs.ends_with(",Emma,Ulysses,1815,1922,Austen,Joyce\n"), "{pairs}");
    for command in ["pairs --fields", "explain --pair 1 2", "report --labels known.csv"] {
        let shown = scratch.run(&format!("{command} in.csv -m m")).ok().stdout;
        let places = ["Emma", "1815", "Austen"].map(|field| shown.find(field).unwrap());
        assert!(places.is_sorted(), "{command}");
    }
}

#[test]
fn fields_are_side_by_side_and_never_formulas() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,name,debt\n1,=cmd(),-5\n2,\"a,b\",7\n");
    let expected = "left,right,score,left_name,right_name,left_debt,right_debt\n\
                    1,2,0.000000,'=cmd(),\"a,b\",-5,7\n";
    assert_eq!(scratch.run("pairs in.csv --fields").ok().stdout, expected);
}

#[test]
fn learning_ends_with_a_summary_unless_quiet() {
    let scratch = with_people();
    let facts =
        ["held out of learning", "per record", "largest block", "forced splits", "model size"];
    assert_eq!(
        scratch.run("learn people.csv -o m --labels duplicates.csv").notes(&facts).stdout,
        ""
    );
    assert_eq!(
        scratch.run("learn people.csv -o quiet --labels duplicates.csv --quiet").ok().stderr,
        ""
    );
    assert!(
        std::fs::read(scratch.path("m")).unwrap() == std::fs::read(scratch.path("quiet")).unwrap()
    );
    scratch.run("learn people.csv -o m").notes(&["not estimated: there are no labels"]);
    let target = "learn people.csv -o m --labels duplicates.csv --target-recall 0.9";
    scratch.run(target).notes(&["1 round ", "fewest rounds"]);
    scratch.run(&format!("{target} --method random")).notes(&["No number of these rounds reaches"]);
}

#[cfg(target_os = "linux")]
#[test]
fn progress_shows_only_in_a_terminal_and_not_when_quiet() {
    let scratch = with_people();
    let in_terminal = |flags: &str| {
        let learn = format!("stty cols 80 rows 24; $CBLOCK learn people.csv -o m {flags}");
        scratch.shell(&format!("TERM=xterm script -qec '{learn}' /dev/null")).ok().stdout
    };
    let shown = in_terminal("");
    assert!(shown.contains("counting features") && shown.contains("Learned 4 rounds"), "{shown}");
    assert_eq!(in_terminal("--quiet"), "");
    assert!(!scratch.run("learn people.csv -o m").ok().stderr.contains("counting features"));
}

#[test]
fn the_cap_and_the_rounds_can_be_chosen_when_applying() {
    let scratch = with_people();
    scratch.run("learn people.csv -o m --method tree --labels duplicates.csv --spare-size 4").ok();
    let run =
        scratch.run("eval people.csv -m m --labels duplicates.csv -s 4 --rounds 2 --json").ok();
    let evaluation: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(
        (evaluation["largest_block"].as_u64(), evaluation["rounds"].as_array().unwrap().len()),
        (Some(4), 2)
    );
    assert_eq!(run.stderr, "");
}

#[test]
fn a_budget_of_comparisons_is_met() {
    let scratch = with_people();
    let pairs =
        |flags| scratch.run(&format!("pairs people.csv {flags}")).ok().stdout.lines().count() - 1;
    assert!(pairs("") > 10_000 && (2_000..=10_000).contains(&pairs("--max-cost 10000")));
}

#[test]
fn the_experiment_gives_a_line_for_each_setting() {
    let scratch = with_people();
    let flags =
        "--methods random,tree --strategies optimistic,expected --sizes 10,50 --rounds 2 --folds 3";
    let output =
        scratch.run(&format!("experiment people.csv --labels duplicates.csv {flags}")).ok().stdout;
    let recall = |setting: &str| -> f64 {
        output
            .lines()
            .find_map(|line| line.strip_prefix(setting))
            .unwrap()
            .split(',')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    assert_eq!(output.lines().count(), 1 + 3 * 2 * 2);
    assert!(
        recall("random,,10,1,") < 0.05
            && recall("tree,expected,50,2,") > recall("tree,expected,10,1,")
    );
}

#[test]
fn hash_functions_come_from_a_file_and_its_faults_have_lines() {
    let scratch = with_people();
    let learn = |toml: &str| {
        scratch.write("h.toml", toml).run("learn people.csv -o m --method tree --hashes h.toml")
    };
    learn("built_in = false\n[[hash]]\ncolumn = 'City'\nfunction = { prefix = 7 }\n").ok();
    assert!(scratch.run("explain -m m").ok().stdout.contains("city: first 7 characters"));
    learn("\n[[hash]]\ncolumn = 'town'\nfunction = 'identity'\n")
        .fails(&["h.toml: line 2", "no column is named \"town\""]);
    learn("[[hash]]\ncolumn = 'city'\nfunction = 'sound'\n")
        .fails(&["h.toml: line 3", "`soundex`"]);
}

#[test]
fn bad_input_names_its_cause_and_leaves_no_file() {
    let scratch = Scratch::new();
    scratch
        .write("in.csv", "id,name\n1,a\n2,b\n")
        .write("twice.csv", "id,name\n1,a\n1,b\n")
        .write("other.csv", "id,town\n1,a\n");
    scratch.write("labels.csv", "left,right\n1,2\n1,99\n").run("learn in.csv -o m").ok();
    scratch.write("cut", &std::fs::read(scratch.path("m")).unwrap()[..60]);
    for (command, causes) in [
        ("learn twice.csv", &["twice.csv", "line 3", "repeated"][..]),
        ("learn in.csv --labels labels.csv", &["labels.csv", "line 3", "99"]),
        ("learn in.csv --total-records 1", &["less than the 2 given"]),
        ("block other.csv -m m", &["other.csv", "\"name\""]),
        ("block in.csv -m cut", &["cut: the model is damaged"]),
        ("pairs in.csv -m in.csv", &["in.csv: not a cblock model"]),
    ] {
        scratch.run(&format!("{command} -o out")).fails(causes);
        assert!(!scratch.path("out").exists());
    }
    assert_eq!(scratch.run("learn in.csv -o out --rounds 0").code, Some(2));
}

#[test]
fn every_command_has_an_example_and_completes() {
    let scratch = Scratch::new();
    let (help, script) =
        (scratch.run("--help").ok().stdout, scratch.run("completions bash").ok().stdout);
    assert!(help.contains("Exit codes"));
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.len() > 10);
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = scratch.run(&format!("{command} --help")).ok().stdout;
        assert!(
            help.contains("Example") && help.contains(&format!("  cblock {command}")),
            "{command}"
        );
        assert!(script.contains(command));
    }
}

#[test]
fn the_help_of_pairs_starts_with_the_main_flags_and_only_the_long_one_has_the_rare() {
    let [short, long] =
        ["-h", "--help"].map(|flag| Scratch::new().run(&format!("pairs {flag}")).ok().stdout);
    for help in [&short, &long] {
        let main = help.split("Options:").nth(1).unwrap().split("More options:").next().unwrap();
        let flags = Vec::from_iter(main.lines().filter(|line| line.trim_start().starts_with('-')));
        assert!(
            flags.len() == 11 && flags[0].contains("--output") && flags[1].contains("--top-k"),
            "{main}"
        );
    }
    assert!(
        ["--strategy", "--escape"].iter().all(|flag| long.contains(flag) && !short.contains(flag))
    );
}
