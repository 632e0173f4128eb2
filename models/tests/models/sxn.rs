use crate::support::{parameters, replicate, statistics, trace};
use valleywarp_models::sxn::Sxn;

#[test]
fn every_packet_reaches_its_sink_however_full_the_network() {
    // The last has too few columns for most packets to arrive in one pass.
    for (rows, columns, load) in [(8, 4, 0.5), (11, 9, 1.0), (2, 2, 1.0), (13, 2, 1.0)] {
        let parameters = parameters!(sxn {
            rows: rows,
            columns: columns,
            load: load,
            buffer: 0,
            packets: Some(200),
        });
        let (records, totals) = trace(&Sxn::new(parameters).unwrap(), 1_000_000);
        let all = 200 * u64::from(rows);
        assert_eq!((totals.packets_created, totals.packets_delivered), (all, all));
        assert_eq!((records.len() as u64, totals.packets_in_flight), (all, 0));
        for (moment, packet) in &records {
            assert_eq!(moment.lp.0, (columns - 1) * rows + packet.row);
            assert_eq!(packet.hops % columns, columns - 1, "a pass, and whole laps");
            assert!(packet.delay_slots >= packet.hops);
        }
        let delays: u32 = records.iter().map(|(_, packet)| packet.delay_slots).sum();
        assert_eq!(totals.mean_delay_slots, f64::from(delays) / all as f64);
        assert_eq!(totals.deflections > 0, rows > 2);
    }
}

#[test]
fn packets_are_conserved_at_every_moment() {
    let model = Sxn::new(parameters!(sxn { rows: 10, columns: 10, load: 0.8 })).unwrap();
    for end in [5, 12, 100, 1000] {
        let totals = statistics(&model, 1, end);
        assert!(totals.packets_in_flight > 0);
        assert_eq!(totals.packets_created, totals.packets_delivered + totals.packets_in_flight);
    }
}

#[test]
fn without_deflection_one_pass_is_enough() {
    for rows in [2u32, 3, 16, 17, 100, 165, 200] {
        let stages = rows.next_power_of_two().ilog2();
        let parameters = parameters!(sxn { rows: rows, columns: stages + 1, buffer: u32::MAX });
        let totals = statistics(&Sxn::new(parameters).unwrap(), 1, 100);
        assert_eq!((totals.mean_hops, totals.deflections), (f64::from(stages), 0), "{rows} rows");
    }
}

#[test]
fn the_second_stage_queues_as_theory_says() {
    // A source fills at most every slot, so the first stage never queues. Each link of the second
    // gets a packet from each of two inputs with chance p/4: its load is p/2, and the mean wait of
    // such a slotted queue is load / (4 (1 - load)).
    let parameters = parameters!(sxn { rows: 4, columns: 3, load: 0.8, buffer: u32::MAX });
    let runs = replicate(&Sxn::new(parameters).unwrap(), 80_000);
    runs.assert_agree("throughput", 0.8, |run| run.throughput);
    let load = 0.8 / 2.0;
    runs.assert_agree("wait", load / (4.0 * (1.0 - load)), |run| {
        run.mean_delay_slots - run.mean_hops
    });
}
