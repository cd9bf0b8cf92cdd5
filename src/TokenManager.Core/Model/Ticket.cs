namespace TokenManager.Core.Model;

/// <summary>What is kept of a ticket.</summary>
/// <param name="Hash">The <see cref="Secret.Fingerprint"/> of its secret.</param>
public sealed record Ticket(string Hash, RunName Run);

/// <summary>The job that a ticket was made for.</summary>
public sealed record TicketPlace(Owner Owner, JobId Job, string Hash);
