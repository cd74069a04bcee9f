//! Label files: pairs or clusters, with or without a header, for one source or two.

use crate::common::{Run, Scratch};

/// Records with these ids, of which no two are alike.
fn unlike(ids: &[&str], first_letter: char) -> String {
    let row = |(id, letter): (&&str, char)| format!("{id},{}\n", letter.to_string().repeat(6));
    format!("id,name\n{}", ids.iter().zip(first_letter..).map(row).collect::<String>())
}

/// The model puts each record in a block of its own, so the missed pairs are all the labels.
fn read(scratch: &Scratch, records: &str, labels: &str) -> Run {
    scratch.write("labels", labels);
    scratch.run(&format!("learn {records} -o model --method single -s 2 -r 1")).ok();
    scratch.run(&format!("eval {records} --model model --labels labels --missed"))
}

fn numbered(labels: &str) -> Run {
    let ids = ["1", "2", "3", "4", "5", "6", "7", "007"];
    read(Scratch::new().write("in.csv", unlike(&ids, 'a')), "in.csv", labels)
}

fn linked(labels: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("shop.csv", unlike(&["1", "2", "3"], 'a'));
    scratch.write("mall.csv", unlike(&["1", "2", "9"], 'k'));
    read(&scratch, "--link shop.csv mall.csv", labels)
}

#[test]
fn pairs_in_many_layouts() {
    for labels in [
        "left,right\n1,2\n3,4\n",
        "1|2\n4|3\n2|1\n",
        "\u{feff}Checked pairs\r\n\r\nID 1;ID 2;\r\n1;2;\r\n3;4;\r\n",
        "one,other\n1.0,2.0\n3E+00,4\n",
        "entity1,entity2\n1,2\n3,4\n",
        "left,right,score\n1,2,0.9\n3,4,0.2\n",
        "_id,ltable_id,rtable_id,label\n1,1,2,1\n2,5,6,0\n3,3,4,1\n",
        "1,2,yes\n5,6,no\n3,4,yes\n",
        "left,right\n1,2\nleft,right\n3,4\n",
        "{\"left\":1,\"right\":\"2\"}\n{\"right\":4,\"left\":3}\n",
    ] {
        assert_eq!(numbered(labels).ok().stdout, "left,right\n1,2\n3,4\n", "{labels:?}");
    }
}

#[test]
fn clusters_in_many_layouts() {
    for labels in [
        "id,cluster\n4,1\n5,1\n6,1\n7,2\n",
        "Cluster ID,name,id\n1,x,4\n1,y,5\n1,z,6\n",
        "id,cluster\n1,\n2,\n3,-1\n7,-1\n4,0\n5,0\n6,0\n",
        "4,ann\n5,ann\n6,ann\n7,bo\n",
        "id,person\n4,4\n5,4\n6,4\n",
        "1,2\n2,3\n3,4\n4,1\n5,1\n6,1\n7,5\n007,6\n",
    ] {
        assert_eq!(numbered(labels).ok().stdout, "left,right\n4,5\n4,6\n5,6\n", "{labels:?}");
    }
}

#[test]
fn cluster_numbers_that_could_be_ids_need_a_header() {
    let rows = "3,1\n4,1\n5,2\n6,2\n";
    numbered(rows).fails(&["left,right or id,cluster"]);
    assert_eq!(numbered(&format!("id,cluster\n{rows}")).ok().stdout, "left,right\n3,4\n5,6\n");
    let run = numbered(&format!("left,right\n{rows}")).ok();
    assert_eq!(run.stdout, "left,right\n1,3\n1,4\n2,5\n2,6\n");
}

#[test]
fn ids_are_text_and_an_unknown_one_is_named_with_its_line() {
    assert_eq!(numbered("007,7\n").ok().stdout, "left,right\n7,007\n");
    numbered("left,right\n007,7\n\n7,99\n").fails(&["labels: line 4", "\"99\""]);
    numbered("98,99\n1,2\n").fails(&["labels: line 1", "\"98\""]);
    numbered("id,cluster\n1,a\n99,a\n").fails(&["labels: line 3", "\"99\""]);
    numbered("left,right\n1,2\n3\n").fails(&["labels: line 3", "empty"]);
}

#[test]
fn an_unclear_file_is_refused() {
    numbered("id\n1\n2\n").fails(&["two columns"]);
    numbered("1,2,3\n4,5,6\n").fails(&["3 of its 3 columns hold ids"]);
    numbered("left,right,match\n1,2,1\n3,4,0\n5,6,2\n").fails(&["line 4", "1 or 0"]);
}

#[test]
fn an_empty_file_gives_a_note_and_learning_without_labels() {
    let scratch = Scratch::new();
    scratch.write("in.csv", unlike(&["1", "2", "3"], 'a')).run("learn in.csv -o plain").ok();
    for labels in ["", "\n", "left,right\n"] {
        scratch.write("labels", labels);
        scratch.run("learn in.csv -o model --labels labels").notes(&["labels has no labels"]);
        let bytes = |name| std::fs::read(scratch.path(name)).unwrap();
        assert_eq!(bytes("model"), bytes("plain"));
    }
}

#[test]
fn without_an_id_column_labels_are_row_numbers() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "name\naaaa\n\nbbbb\ncccc\n");
    assert_eq!(read(&scratch, "in.csv", "1,3\n").ok().stdout, "left,right\n1,3\n");
    read(&scratch, "in.csv", "0,1\n").fails(&["\"0\"", "row numbers", "--id"]);
}

#[test]
fn labels_share_the_records_encoding() {
    let scratch = Scratch::new();
    scratch.write("in.csv", b"id,name\n\xDF,aaaa\n\xC4,bbbb\n").write("labels", b"\xDF,\xC4\n");
    scratch.run("learn in.csv -o model --encoding windows-1251").ok();
    let run = scratch.run("eval in.csv --model model --labels labels").ok();
    assert!(run.stdout.contains("Found 1 of 1"), "{}", run.stdout);
}

#[test]
fn colliding_ids_take_their_source_from_their_side() {
    for labels in [
        "1,2\n",
        "idMall,idShop\n2,1\n",
        "mall:2,shop:1\n",
        "id,source,cluster\n1,shop,a\n2,mall,a\n",
    ] {
        assert_eq!(linked(labels).ok().stdout, "left,right\nshop:1,mall:2\n", "{labels:?}");
    }
    let only_reversed = linked("2,1\n9,3\n").ok();
    assert_eq!(only_reversed.stdout, "left,right\nshop:1,mall:2\nshop:3,mall:9\n");
    linked("shop,mall\n1,2\n2,3\n").fails(&["line 3", "\"mall\"", "\"3\""]);
}

#[test]
fn labels_within_one_source_are_noted_only_in_linkage() {
    let scratch = Scratch::new();
    scratch.write("r.csv", "id,shop,name\na,north,Ada\nb,north,Ada\nc,south,Ada\n");
    scratch.write("l.csv", "left,right\na,b\na,c\n");
    scratch
        .run("learn r.csv --labels l.csv --source shop -o m")
        .notes(&["1 labelled pair within one source will be ignored"]);
    assert!(!scratch.run("learn r.csv --labels l.csv -o m").ok().stderr.contains("ignored"));
}
