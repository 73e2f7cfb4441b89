//! Edge lists as data frames, databases, spreadsheets and graph tools export them.

use warpline_topology::ReadOptions;

use crate::support::{
    assert_reads, assert_reads_with, assert_refused, assert_silent, assert_warns, directed, read,
};

#[test]
fn a_row_index_or_id_column_is_not_an_end() {
    for text in [
        ",0,1,2\n0,x,y,2\n1,y,z,6\n",
        "0,1,2\nx,y,2\ny,z,6\n",
        "0,x,y,2\n1,y,z,6\n",
        ",Unnamed: 0,left,right,weight\n0,0,x,y,2\n1,1,y,z,6\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",\"x\",\"y\",2\n\"2\",\"y\",\"z\",6\n",
        "\"from\" \"to\" \"weight\"\n\"4\" \"x\" \"y\" 2\n\"9\" \"y\" \"z\" 6\n",
        "V1\tV2\tV3\n1\tx\ty\t2\n2\ty\tz\t6\n",
        "  source target  weight\n0      x      y       2\n1      y      z       6\n",
        "key,left,right,cost\n71,x,y,2\n35,y,z,6\n",
        "id,left,right,cost\ne1,x,y,2\ne2,y,z,6\n",
        "#,source,target,delay\n1,x,y,2\n2,y,z,6\n",
        "#id,u,v,delay\n1,x,y,2\n2,y,z,6\n",
        "road,kind,left,right,cost\nA1,toll,x,y,2\nA1,free,y,z,6\n",
        "line,to_station,from_station,minutes\nred,y,x,2\nred,z,y,6\n",
    ] {
        assert_reads(text, "x>y=2 | y>z=6");
    }
    for text in [
        "\"\",\"V1\",\"V2\"\n\"1\",\"x\",\"y\"\n\"2\",\"y\",\"z\"\n",
        "\"V1\" \"V2\"\n\"1\" \"x\" \"y\"\n\"2\" \"y\" \"z\"\n",
        "from,to\n1,x,y\n2,y,z\n",
        "V1,V2\nx,y\ny,z\n",
        "0,1\nx,y\ny,z\n",
        "nummer,links,rechts\n1,x,y\n2,y,z\n",
    ] {
        assert_reads(text, "x>y=1 | y>z=1");
    }
    assert_reads(",0,1\n0,New York,Oslo\n1,Oslo,San Jose\n", "New York>Oslo=1 | Oslo>San Jose=1");
}

#[test]
fn numbered_nodes_are_told_from_a_row_index() {
    for text in [
        "id,u,v,length\n50,1,2,8\n51,2,3,9\n",
        "id,a,b,length\n1,1,2,8\n2,2,3,9\n",
        "segment,a,b,length\n50,1,2,8\n51,2,3,9\n",
        ",0,1,2\n0,1,2,8\n1,2,3,9\n",
        "\"a\" \"b\" \"w\"\n\"1\" 1 2 8\n\"2\" 2 3 9\n",
        "a,b,km\n1,2,8\n2,3,9\n",
        "id,friend,weight\n1,2,8\n2,3,9\n",
        "from to\n1 2 8\n2 3 9\n",
    ] {
        assert_reads(text, "1>2=8 | 2>3=9");
    }
    assert_reads("a,b,km\n5,3,1\n4,1,0\n", "5>3=1 | 4>1=0");
    assert_warns(&assert_reads("0,1,2\n5,6,7\n", "0>1=2 | 5>6=7"), "if pandas wrote it");
    assert_reads("\"from\" \"to\"\n\"1\" 5 6\n\"2\" 6 7\n", "5>6=1 | 6>7=1");
    assert_warns(
        &assert_reads("id,a,b\n1,1,2\n2,1,3\n", "1>2=1 | 1>3=1"),
        "`a` and `b` for the ends",
    );
}

#[test]
fn query_results_are_read_with_their_borders() {
    for text in [
        "x|y|2\ny|z|\n",
        " src | dst | cost \n-----+-----+------\n x   | y   |    2\n y   | z   | \n(2 rows)\n",
        "+-----+-----+------+\n| src | dst | cost |\n+-----+-----+------+\n| x | y | 2 |\n\
         | y | z | 1 |\n+-----+-----+------+\n2 rows in set (0.00 sec)\n",
        "src  dst  cost\n---  ---  ----\nx    y    2\ny    z    1\n",
    ] {
        assert_silent(&assert_reads(text, "x>y=2 | y>z=1"));
    }
    for null in ["NA", "NULL", "\\N"] {
        let topology = assert_reads(&format!("x\ty\t2\ny\tz\t{null}\n"), "x>y=2 | y>z=1");
        assert_warns(&topology, "net:2: 1 of 2 edges have no delay");
    }
    assert_reads("a|1 b\nb c|2\n", "a|1>b=1 | b>c|2=1");
}

#[test]
fn a_title_does_not_decide_the_separator() {
    let text = "Ferry routes\t\t\n\t\t\nOslo\tKiel\t20\nKiel\tLe Havre\t9\nKiel\tRiga\t30\n";
    let topology = assert_reads(text, "Oslo>Kiel=20 | Kiel>Le Havre=9 | Kiel>Riga=30");
    assert_warns(&topology, "net:1: took `Ferry routes");
    assert_reads("Ferry routes\nMay 2024\n,0,1,2\n0,x,y,2\n1,y,z,6\n", "x>y=2 | y>z=6");
}

#[test]
fn time_stamps_are_not_delays() {
    for text in [
        "from,to,Time Stamp\nx,y,17\ny,z,18\n",
        "from,to,time\nx,y,1700000000123\ny,z,1700000000456\n",
        "from,to,seen\nx,y,2024-03-01 10:00\ny,z,2024-03-02 11:00\n",
        "x y 1082040961\ny z 1082155839\n",
    ] {
        assert_warns(
            &assert_reads(text, "x>y=1 | y>z=1"),
            "holds time stamps, so every delay is 1",
        );
    }
    assert_reads("from,to,timestamp,km\nx,y,1700000000,4\n", "x>y=4");
    assert_reads("when,a,b,km\n2024-03-01,x,y,4\n2024-03-02,y,z,5\n", "x>y=4 | y>z=5");
    assert_silent(&assert_reads("from,to,time\nx,y,17\n", "x>y=17"));
    assert_silent(&assert_reads("from,to,delay\nx,y,1082040961\n", "x>y=1082040961"));
    assert_silent(&assert_reads("x y 1000000000\n", "x>y=1000000000"));
    assert_reads_with("x y 1082040961", &directed().with_weight("3"), "x>y=1082040961");
}

#[test]
fn a_first_column_of_time_stamps_is_not_an_end() {
    for header in ["", "date,sender,recipient\n", "when,x,y\n", "Mail\nwhen,who,whom\n"] {
        for time in ["2020-01-0", "2020-01-01 10:0", "160000000"] {
            let text = format!("{header}{time}1,x,y\n{time}2,y,z\n{time}3,z,w\n");
            assert_warns(&assert_reads(&text, "x>y=1 | y>z=1 | z>w=1"), "for the ends");
            assert_reads_with(&text, &directed().with_ends("2", "3"), "x>y=1 | y>z=1 | z>w=1");
        }
    }
}

#[test]
fn rows_of_text_are_not_taken_for_titles() {
    let rows = "e1,p,q\ne2,x,y\ne3,y,z\n";
    assert_reads(&format!("key,left,right\n{rows}"), "p>q=1 | x>y=1 | y>z=1");
    assert_reads("user,friend,kind\nx,y,friend\ny,z,foe\n", "x>y=1 | y>z=1");
    assert_reads("Who knows whom\nuser peer kind\nx y friend\ny z foe\n", "x>y=1 | y>z=1");
    assert_refused("e1,x,y\ne2,y,z\ne3,z,w\n", &directed(), "net:1: the delay `y`");
    let chosen = read(format!("key,left,right\n{rows}"), &directed().with_ends("2", "3"));
    assert_warns(&chosen.unwrap(), "net:1: took `key,left,right` for a link");
}

#[test]
fn values_alone_tell_a_leading_column_from_an_end() {
    let table = |row: &dyn Fn(u32) -> String| {
        read(String::from_iter((0..200).map(|number| row(number) + "\n")), &directed()).unwrap()
    };
    let link = |number: u32| format!("{} {}", number % 20, (number * 7 + number / 20) % 20);
    let time = |number: u32| 1_082_040_961 + 37 * number;
    for topology in [
        table(&|number| format!("{} {}", time(number), link(number))),
        table(&|number| format!("{number} {}", link(number))),
        table(&|number| format!("{number} {} 2.5", link(number))),
    ] {
        assert_eq!(topology.nodes(), 20);
        assert_warns(&topology, "took the columns 2 and 3 for the ends");
    }
    // These could be read either way, and stay `from to delay`.
    assert_warns(&assert_reads("0 5 7\n1 7 9\n2 9 5\n", "0>5=7 | 1>7=9 | 2>9=5"), "--ends 2,3");
    let ratings = table(&|number| format!("{} {} {}", time(number), number % 20, 1 + number % 5));
    assert_eq!(ratings.nodes(), 220);
    assert_warns(&ratings, "if it holds time stamps, pass --ends 2,3");
    // A ring, a tree, and nodes with long ids.
    for (topology, nodes) in [
        (table(&|number| format!("{number} {} {}", (number + 1) % 200, number % 150)), 200),
        (table(&|number| format!("{} {} {}", number + 1, number / 2, 1 + number % 9)), 201),
        (table(&|number| format!("{} {} 3", time(number), time(number + 1))), 201),
    ] {
        assert_eq!(topology.nodes(), nodes);
        assert_silent(&topology);
    }
}

#[test]
fn a_type_column_states_the_direction() {
    let text =
        "Source,Target,Type,Id,Label,timeset,Weight\nx,y,Directed,0,,,2\ny,z,Undirected,1,,,3\n";
    assert_silent(&assert_reads(text, "x>y=2 | y>z=3 | z>y=3"));
    let two_way = assert_reads_with(text, &ReadOptions::new(), "x>y=2 | y>x=2 | y>z=3 | z>y=3");
    assert_warns(&two_way, "net:2: edges are marked directed, but links are two-way unless");
    assert_warns(
        &assert_reads("Source,Target,Type\nx,y,Undirected\n", "x>y=1"),
        "marked undirected",
    );
}

#[test]
fn a_name_that_starts_like_a_comment_is_never_dropped_in_silence() {
    for mark in ["#", "%"] {
        let marked = |text: &str| text.replace('#', mark);
        for (text, links) in [
            ("from,to,delay\n#a,#b,2\n# a note\nx,y,1\n#b,x,3\n", "#a>#b=2 | #b>x=3 | x>y=1"),
            ("x #a 2\n#a y 3\n", "x>#a=2 | #a>y=3"),
            ("#a\t#b\n#b\t#c\n", "#a>#b=1 | #b>#c=1"),
        ] {
            assert_warns(&assert_reads(&marked(text), &marked(links)), "names here start with");
        }
        let text = marked("x,y,1\n#a,x,2\n");
        assert_warns(&assert_reads(&text, "x>y=1"), "net:2: skipped 1 line such as");
        assert_reads_with(&text, &directed().with_comments(false), &marked("x>y=1 | #a>x=2"));
        assert_refused(marked("from,to\n#a,x\n"), &directed(), "pass --no-comments");
    }
    assert_silent(&assert_reads("#from to\n#Made by hand today\nx y 1\ny z 2\n", "x>y=1 | y>z=2"));
}

#[test]
fn a_marked_name_is_reported_whatever_its_delay() {
    for text in [
        "x y 1\ny z 2\n#rust x\n",
        "x y 1\ny z 2\n#rust new\n",
        "x y 1\ny z 2\n%rust x NA\n",
        "source,target,weight\nx,y,1\ny,z,2\n#rust,x,\n",
        "from to kind delay\nx y rail 1\ny z road 2\n#rust x air 3\n",
    ] {
        assert_warns(&assert_reads(text, "x>y=1 | y>z=2"), "skipped 1 line such as");
    }
    let both = assert_reads("#Two words\nx #a 2\nx y 3\n#a z\n", "x>#a=2 | x>y=3 | #a>z=1");
    assert_warns(&both, "net:4: names here start with");
    assert_warns(&both, "net:1: skipped 1 line such as");
}

#[test]
fn a_first_row_that_counts_the_others_is_reported() {
    let topology = assert_reads("4 2\n1 2\n2 3\n", "4>2=1 | 2>3=1 | 1>2=1");
    assert_warns(&topology, "net:1: took `4 2` for a link; if it counts nodes and links");
}

#[test]
fn options_override_each_guess() {
    let ends = |from, to| directed().with_ends(from, to);
    assert_silent(&assert_reads_with("p,q,r,delay\nx,y,z,2\n", &ends("R", "p"), "z>x=2"));
    assert_reads_with("7 1 2 5\n8 2 3 6\n", &ends("2", "3"), "1>2=5 | 2>3=6");
    assert_reads_with("k,x,y,5\nk,y,z,6\n", &ends("2", "3"), "x>y=5 | y>z=6");
    assert_reads_with("x y\ny z\n", &ends("2", "1"), "y>x=1 | z>y=1");
    assert_refused("from,to\nx,y\n", &ends("from", "end"), "net:1: --ends names `end`");
    assert_refused("x y\n", &ends("1", "1"), "--ends names `1`");

    assert_reads_with("x 1:y 2\n", &directed().with_separator(':'), "x 1>y 2=1");
    assert_reads_with("from to\nx y\n", &directed().with_header_line(0), "from>to=1 | x>y=1");
    assert_reads_with("\"Open\n1 2\n3 4\n", &directed().with_header_line(2), "3>4=1");
    assert_reads_with("# to from\nx y\n", &directed().with_header_line(1), "y>x=1");
    assert_refused("x y\n", &directed().with_header_line(5), "net:5: cannot be read as an edge");
}
