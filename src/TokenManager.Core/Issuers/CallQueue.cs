namespace TokenManager.Core;

/// <summary>
/// Decides whose call to one issuer goes next. It caps the calls under way, keeps some room that no single owner can take,
/// puts waiting callers before renewals, and lets one call at a time through a <see cref="Lane"/>.
/// </summary>
internal sealed class CallQueue(Func<int> capacity)
{
    // Every so many turns urgency is ignored, or one owner's callers could keep another's renewals out for ever.
    private const int FairTurn = 8;

    private readonly Lock gate = new();
    private readonly Dictionary<Owner, Share> shares = [];
    private long turns;

    public int Running { get; private set; }

    public int Waiting { get; private set; }

    /// <summary>Waits for a turn, which the caller gives back by disposing of it.</summary>
    public async Task<Turn> EnterAsync(Owner owner, Lane? lane, Urgency urgency)
    {
        Turn turn;
        var wasUrgent = urgency.IsRaised;
        lock (gate)
        {
            var share = shares.GetValueOrDefault(owner) ?? (shares[owner] = new Share(owner) { LastTurn = turns });
            turn = new Turn(this, share, lane, urgency);
            share.Turns++;
            Waiting++;
            Offer(turn);
        }

        if (!wasUrgent && await Task.WhenAny(turn.Granted.Task, urgency.Raised) == urgency.Raised)
        {
            lock (gate)
            {
                Offer(turn);
            }
        }

        await turn.Granted.Task;
        return turn;
    }

    // A promoted turn stands in two lines, and is passed over in the second.
    private void Offer(Turn turn)
    {
        turn.Share.Line.Add(turn);
        Dispatch();
    }

    private void Dispatch()
    {
        while (Running < capacity() && Choose() is { } share)
        {
            if (share.Line.Take() is not { } turn)
            {
                continue;
            }

            if (turn.Lane is { Busy: true })
            {
                turn.Lane.Line.Add(turn);
                continue;
            }

            turn.Lane?.Busy = true;
            (share.LastTurn, share.Running) = (++turns, share.Running + 1);
            (Running, Waiting) = (Running + 1, Waiting - 1);
            turn.Granted.SetResult();
        }
    }

    private Share? Choose()
    {
        var mostForOne = Math.Max(1, capacity() - Math.Max(1, capacity() / 8));
        var fair = (turns + 1) % FairTurn == 0;
        return shares.Values
            .Where(share => share.Running < mostForOne && !share.Line.IsEmpty)
            .MinBy(share => (!fair && !share.Line.HasUrgent, share.Running, share.LastTurn));
    }

    private void EndCall(Turn turn)
    {
        lock (gate)
        {
            StopCounting(turn);
            Dispatch();
        }
    }

    private void Leave(Turn turn)
    {
        lock (gate)
        {
            StopCounting(turn);
            if (--turn.Share.Turns == 0)
            {
                shares.Remove(turn.Share.Owner);
            }

            turn.Lane?.Busy = false;
            if (turn.Lane?.Line.Take() is { } next)
            {
                next.Share.Line.Add(next);
            }

            Dispatch();
        }
    }

    private void StopCounting(Turn turn)
    {
        if (!turn.HasCalled)
        {
            (turn.HasCalled, turn.Share.Running, Running) = (true, turn.Share.Running - 1, Running - 1);
        }
    }

    /// <summary>Calls that must not overlap: those that send one credential's refresh token.</summary>
    internal sealed class Lane
    {
        public bool Busy { get; set; }

        public Line Line { get; } = new();
    }

    internal sealed class Line
    {
        private readonly Queue<Turn> urgent = [];
        private readonly Queue<Turn> others = [];

        public bool HasUrgent => urgent.Count > 0;

        public bool IsEmpty => urgent.Count + others.Count == 0;

        public void Add(Turn turn) => (turn.Urgency.IsRaised ? urgent : others).Enqueue(turn);

        public Turn? Take()
        {
            while (urgent.TryDequeue(out var turn) || others.TryDequeue(out turn))
            {
                if (!turn.Granted.Task.IsCompleted)
                {
                    return turn;
                }
            }

            return null;
        }
    }

    internal sealed class Share(Owner owner)
    {
        public Owner Owner => owner;

        public Line Line { get; } = new();

        public int Turns { get; set; }

        public int Running { get; set; }

        public long LastTurn { get; set; }
    }

    internal sealed class Turn(CallQueue queue, Share share, Lane? lane, Urgency urgency) : IDisposable
    {
        public Share Share => share;

        public Lane? Lane => lane;

        public Urgency Urgency => urgency;

        public TaskCompletionSource Granted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool HasCalled { get; set; }

        /// <summary>Makes room at the issuer for another call, and keeps the lane.</summary>
        public void EndCall() => queue.EndCall(this);

        public void Dispose() => queue.Leave(this);
    }
}
